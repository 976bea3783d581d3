//! Reads a crate's modules, and follows each path in them to the file that defines the item.
//!
//! It knows names and not types, so it does not see a method call.

use proc_macro2::{TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use syn::visit::{self, Visit};
use syn::{Attribute, Item, UseTree, Visibility};

/// The text of a file, by its path under `src/`.
type Files<'a> = &'a dyn Fn(&str) -> Option<String>;
type Segments = Vec<String>;

/// The modules by their paths, such as `engine::judge`. The root's path is empty.
pub struct Source(BTreeMap<String, Module>);

pub struct Import {
    pub file: String,
    pub module: String,
    /// The path of the definition.
    pub item: String,
    /// `None` for a module, whose items count one by one where they are used.
    pub defined_in: Option<String>,
    /// The modules that the path leads through, ending at that of the definition.
    pub through: Vec<String>,
    pub is_re_export: bool,
}

#[derive(Default)]
struct Module {
    file: String,
    defined: BTreeSet<String>,
    uses: Vec<Use>,
    /// Every path outside a `use`.
    mentions: BTreeSet<Segments>,
}

struct Use {
    /// `*` for a glob.
    name: String,
    path: Segments,
    is_public: bool,
}

/// A module, or a named item in it.
#[derive(Clone)]
struct Target {
    module: String,
    item: Option<String>,
}

fn join(module: &str, name: &str) -> String {
    format!("{module}::{name}").trim_matches(':').to_string()
}

impl Source {
    pub fn read(files: Files) -> Self {
        let mut source = Self(BTreeMap::new());
        source.add_file("", files);
        source
    }

    pub fn folders(&self) -> impl Iterator<Item = &str> {
        let paths = self.0.keys().map(String::as_str);
        paths.filter(|path| !path.is_empty() && !path.contains("::"))
    }

    pub fn imports(&self) -> Vec<Import> {
        let mut imports = Vec::new();
        for (name, module) in &self.0 {
            for used in &module.uses {
                imports.extend(self.import(name, &used.path, used.is_public));
            }
            // A mention that seems to name a module is a local variable.
            let mentions = module.mentions.iter();
            let mentions = mentions.filter_map(|path| self.import(name, path, false));
            imports.extend(mentions.filter(|import| import.defined_in.is_some()));
        }
        imports
    }

    fn add_file(&mut self, path: &str, files: Files) {
        let names = match path.replace("::", "/").as_str() {
            "" => vec!["lib.rs".to_string()],
            stem => vec![format!("{stem}.rs"), format!("{stem}/mod.rs")],
        };
        let found = names.iter().find_map(|name| Some((name, files(name)?)));
        let (name, text) = found.unwrap_or_else(|| panic!("no file for the module {path}"));
        let parsed = syn::parse_file(&text).unwrap_or_else(|error| panic!("{name}: {error}"));
        self.add_module(path, &format!("src/{name}"), &parsed.items, files);
    }

    fn add_module(&mut self, path: &str, file: &str, items: &[Item], files: Files) {
        let mut module = Module {
            file: file.into(),
            ..Module::default()
        };
        for item in items.iter().filter(|item| !is_test(parts(item).0)) {
            if let Item::Mod(child) = item {
                let path = join(path, &child.ident.to_string());
                match &child.content {
                    Some((_, items)) => self.add_module(&path, file, items, files),
                    None => self.add_file(&path, files),
                }
            } else {
                let name = parts(item).1;
                module.defined.extend(name.map(ToString::to_string));
                module.visit_item(item);
            }
        }
        self.0.insert(path.into(), module);
    }

    fn import(&self, module: &str, path: &[String], is_re_export: bool) -> Option<Import> {
        let steps = self.follow(module, path, false, &[])?;
        let target = steps.last()?;
        // `crate::` and `super::` pass through the root without taking anything from it.
        let taken = |step: &&Target| !step.module.is_empty() || step.item.is_some();
        let through = steps.iter().filter(taken).map(|step| step.module.clone());
        Some(Import {
            file: self.0[module].file.clone(),
            module: module.into(),
            item: join(&target.module, target.item.as_deref().unwrap_or("")),
            defined_in: (target.item.is_some()).then(|| self.0[&target.module].file.clone()),
            through: through.collect(),
            is_re_export,
        })
    }

    /// Where each segment leads, as far as the first item; `None` for a path into another crate.
    /// `goes_on` says that more segments follow, so that the last one is not a function.
    fn follow(
        &self,
        from: &str,
        path: &[String],
        goes_on: bool,
        open: &[&Use],
    ) -> Option<Vec<Target>> {
        let mut steps: Vec<Target> = Vec::new();
        for (index, name) in path.iter().enumerate() {
            let here = match steps.last() {
                Some(step) if step.item.is_some() => break,
                Some(step) => &step.module,
                None => from,
            };
            let found = self.look_up(here, name, goes_on || index + 1 < path.len(), open);
            steps.push(match found {
                Some(target) => target,
                None if index == 0 || self.0[here].uses.iter().any(|u| u.name == *name) => {
                    return None;
                }
                // The code compiles, so a macro must have defined it.
                None => Target {
                    module: here.into(),
                    item: Some(name.clone()),
                },
            });
        }
        Some(steps)
    }

    /// `open` holds the `use` lines that are being followed, since globs may lead back to them.
    fn look_up(&self, here: &str, name: &str, goes_on: bool, open: &[&Use]) -> Option<Target> {
        let module = |path: &str| Target {
            module: path.into(),
            item: None,
        };
        let child = join(here, name);
        let child = self.0.contains_key(&child).then(|| module(&child));
        match name {
            "crate" => return Some(module("")),
            "self" => return Some(module(here)),
            "super" => return Some(module(here.rsplit_once("::").map_or("", |split| split.0))),
            _ if goes_on && child.is_some() => return child,
            _ => {}
        }
        let defined = self.0[here].defined.get(name).map(|name| Target {
            module: here.into(),
            item: Some(name.clone()),
        });
        let uses = |name: String| {
            let is_open = |used: &Use| open.iter().any(|other| std::ptr::eq(*other, used));
            let uses = self.0[here].uses.iter();
            uses.filter(move |used| used.name == name && !is_open(used))
        };
        let named = uses(name.into()).filter_map(|used| {
            let open = [open, &[used]].concat();
            self.follow(here, &used.path, goes_on, &open)?.pop()
        });
        let mut globbed = uses("*".into()).filter_map(|used| {
            let open = [open, &[used]].concat();
            let all = self.follow(here, &used.path, true, &open)?.pop()?;
            (all.item.is_none()).then(|| self.look_up(&all.module, name, goes_on, &open))?
        });
        // A module and a function may share a name.
        let candidates = defined.into_iter().chain(named).chain(child);
        let best = candidates.min_by_key(|target| target.item.is_some() == goes_on);
        best.or_else(|| globbed.next())
    }
}

/// An item's attributes, and the name that it defines.
fn parts(item: &Item) -> (&[Attribute], Option<&syn::Ident>) {
    match item {
        Item::Const(item) => (&item.attrs, Some(&item.ident)),
        Item::Enum(item) => (&item.attrs, Some(&item.ident)),
        Item::Fn(item) => (&item.attrs, Some(&item.sig.ident)),
        Item::Impl(item) => (&item.attrs, None),
        Item::Macro(item) => (&item.attrs, item.ident.as_ref()),
        Item::Mod(item) => (&item.attrs, None),
        Item::Static(item) => (&item.attrs, Some(&item.ident)),
        Item::Struct(item) => (&item.attrs, Some(&item.ident)),
        Item::Trait(item) => (&item.attrs, Some(&item.ident)),
        Item::Type(item) => (&item.attrs, Some(&item.ident)),
        Item::Union(item) => (&item.attrs, Some(&item.ident)),
        Item::Use(item) => (&item.attrs, None),
        _ => (&[], None),
    }
}

fn is_test(attributes: &[Attribute]) -> bool {
    let mut lists = attributes.iter().filter_map(|a| a.meta.require_list().ok());
    lists.any(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
}

impl Module {
    fn add_use(&mut self, tree: &UseTree, mut path: Segments, is_public: bool) {
        let (last, name) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add_use(&step.tree, path, is_public);
            }
            UseTree::Group(group) => {
                let add = |tree| self.add_use(tree, path.clone(), is_public);
                return group.items.iter().for_each(add);
            }
            UseTree::Name(leaf) => (Some(&leaf.ident), None),
            UseTree::Rename(leaf) => (Some(&leaf.ident), Some(leaf.rename.to_string())),
            UseTree::Glob(_) => (None, Some("*".into())),
        };
        path.extend(last.filter(|last| *last != "self").map(ToString::to_string));
        self.uses.push(Use {
            name: name.unwrap_or_else(|| path.last().unwrap().clone()),
            path,
            is_public,
        });
    }

    /// Finds the paths in the arguments of a macro or an attribute, which syn leaves unparsed.
    /// An attribute may quote a path, as serde's do.
    fn scan(&mut self, tokens: TokenStream, is_attribute: bool) {
        let mut path = Segments::new();
        let mut gap = String::new();
        for token in tokens {
            match token {
                TokenTree::Punct(mark) => {
                    gap.push(mark.as_char());
                    continue;
                }
                TokenTree::Ident(name) if gap == "::" => path.push(name.to_string()),
                TokenTree::Ident(name) => {
                    self.mentions.insert(std::mem::take(&mut path));
                    let is_field = gap.ends_with('.') && !gap.ends_with("..");
                    path.extend((!is_field).then(|| name.to_string()));
                }
                TokenTree::Group(group) => self.scan(group.stream(), is_attribute),
                TokenTree::Literal(text) => {
                    let text = text.to_string();
                    if is_attribute && text.contains("::") {
                        let quoted = text.trim_matches('"').split("::").map(String::from);
                        self.mentions.insert(quoted.collect());
                    }
                }
            }
            gap.clear();
        }
        self.mentions.insert(path);
    }
}

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &Item) {
        if !is_test(parts(item).0) {
            visit::visit_item(self, item);
        }
    }

    fn visit_impl_item_fn(&mut self, method: &syn::ImplItemFn) {
        if !is_test(&method.attrs) {
            visit::visit_impl_item_fn(self, method);
        }
    }

    fn visit_field(&mut self, field: &syn::Field) {
        if !is_test(&field.attrs) {
            visit::visit_field(self, field);
        }
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        let is_public = !matches!(item.vis, Visibility::Inherited);
        self.add_use(&item.tree, Segments::new(), is_public);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let segments = path.segments.iter().map(|step| step.ident.to_string());
        self.mentions.insert(segments.collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        self.scan(call.tokens.clone(), false);
    }

    fn visit_meta_list(&mut self, list: &syn::MetaList) {
        self.scan(list.tokens.clone(), true);
    }
}
