//! Imports in `src/` run one way: down the floors, and never in a circle. Test code is exempt.

#[path = "imports/examples.rs"]
mod examples;
#[path = "imports/source.rs"]
mod source;

use source::{Import, Source};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::Path;

/// The folders of `src/`, from floor 0 upwards. Each imports only from floors below its own.
const FLOORS: &[&[&str]] = &[
    &["time"],
    &["base"],
    &["esip", "sim"],
    &["engine", "receiver"],
    &["device", "trace", "ptp", "stability"],
    &["config", "report", "history", "decode"],
    &["output", "client", "witness"],
    &["probe"],
    &["daemon", "ui"],
    &["web"],
    &["doctor", "selftest", "demo"],
    &["setup"],
    &["cli", "fuzzing"],
];

/// What does no I/O, and so may import nothing that does.
const PURE: &[&str] = &[
    "time",
    "esip",
    "engine",
    "receiver",
    "ptp",
    "selftest",
    "sim",
    "output::gpsd::times",
    "base::exit",
    "base::stored::Stored",
    "base::text::printable",
    "base::typed",
];
/// The exceptions within [`PURE`].
const NOT_PURE: &[&str] = &["sim::live"];

#[test]
fn imports_go_down_and_never_round() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let source = Source::read(&|file| std::fs::read_to_string(root.join(file)).ok());
    let found = violations(&source);
    assert!(found.is_empty(), "\n{}\n", found.join("\n"));
    for folder in FLOORS.concat() {
        let exists = source.folders().any(|name| name == folder);
        assert!(exists, "FLOORS names {folder}, which is not in src/");
    }
}

fn violations(source: &Source) -> Vec<String> {
    let imports = source.imports();
    let unlisted = source.folders().filter(|folder| floor(folder).is_none());
    let unlisted = unlisted.map(|folder| format!("no floor: add {folder} to FLOORS"));
    let forbidden: BTreeSet<_> = imports.iter().filter_map(forbidden).collect();
    unlisted.chain(forbidden).chain(circles(&imports)).collect()
}

fn folder(path: &str) -> &str {
    path.split("::").next().unwrap()
}

/// `lib.rs` is above every folder.
fn floor(folder: &str) -> Option<usize> {
    match folder {
        "" => Some(FLOORS.len()),
        _ => FLOORS.iter().position(|floor| floor.contains(&folder)),
    }
}

fn is_pure(path: &str) -> bool {
    let covers = |part: &&str| format!("{path}::").starts_with(&format!("{part}::"));
    PURE.iter().any(covers) && !NOT_PURE.iter().any(covers)
}

fn forbidden(import: &Import) -> Option<String> {
    let Import { file, item, .. } = import;
    let own = folder(&import.module);
    for other in import.through.iter().map(|module| folder(module)) {
        let (from, to) = (floor(own)?, floor(other)?);
        if other != own && to >= from {
            return Some(format!(
                "not down: {file} (floor {from}) takes {item} from {other} (floor {to})"
            ));
        }
    }
    let does_io = import.defined_in.is_some() && !is_pure(item);
    (is_pure(&import.module) && does_io)
        .then(|| format!("not pure: {file} takes {item}, which may do I/O"))
}

/// For each file, the files that it takes items from, with those items.
type Graph<'a> = BTreeMap<&'a str, BTreeMap<&'a str, BTreeSet<&'a str>>>;

/// The shortest circle through each file that is on one.
fn circles(imports: &[Import]) -> Vec<String> {
    let mut graph = Graph::new();
    for import in imports.iter().filter(|import| !import.is_re_export) {
        if let Some(other) = import.defined_in.as_ref().filter(|f| **f != import.file) {
            let items = graph.entry(&import.file).or_default().entry(other);
            items.or_default().insert(&import.item);
        }
    }
    let circles = graph.keys().filter_map(|file| way_back(&graph, file));
    let describe = |circle: Vec<&str>| {
        let mut text = "circle:".to_string();
        for (file, next) in circle.iter().zip(circle.iter().cycle().skip(1)) {
            let items = Vec::from_iter(graph[file][next].iter().copied()).join(", ");
            text += &format!("\n    {file} takes {items} from {next}");
        }
        text
    };
    let distinct = BTreeSet::from_iter(circles);
    distinct.into_iter().map(describe).collect()
}

/// The circle is turned to begin at its first file by name, so that equal circles compare equal.
fn way_back<'a>(graph: &Graph<'a>, start: &'a str) -> Option<Vec<&'a str>> {
    let mut seen = BTreeSet::new();
    let mut ways = VecDeque::from([vec![start]]);
    while let Some(mut way) = ways.pop_front() {
        for &next in graph.get(way.last()?).into_iter().flat_map(BTreeMap::keys) {
            if next == start {
                let first = (0..way.len()).min_by_key(|&index| way[index])?;
                way.rotate_left(first);
                return Some(way);
            }
            if seen.insert(next) {
                ways.push_back([&way[..], &[next]].concat());
            }
        }
    }
    None
}
