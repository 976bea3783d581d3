//! Our lines in another program's file, between two comments by which they are found again.

use super::text::{Contents, with_line_end};
use std::convert::Infallible;
use std::ops::Range;

fn first_line(name: &str) -> String {
    format!("# Start of the lines for {name}, which `gt87 setup` wrote.")
}

fn last_line(name: &str) -> String {
    format!("# End of the lines for {name}.")
}

/// Counted from 0, with both comments. A start without its end is no block.
fn find(lines: &[impl AsRef<str>], name: &str) -> Option<Range<usize>> {
    let is = |line: &str, wanted: String| line.trim() == wanted;
    let end = (lines.iter()).position(|line| is(line.as_ref(), last_line(name)))?;
    let start = (lines[..end].iter()).rposition(|line| is(line.as_ref(), first_line(name)))?;
    Some(start..end + 1)
}

/// The numbers of the block's lines, counted from 1.
pub fn block_lines(file: &Contents, name: &str) -> Range<usize> {
    find(&file.lines(), name).map_or(0..0, |block| block.start + 1..block.end + 1)
}

/// Replaces the block, or else adds it at the end.
pub fn with_block(file: &Contents, name: &str, body: &str) -> Contents {
    let block = format!("{}\n{body}{}\n", first_line(name), last_line(name));
    let Ok(edited) = file.edited::<Infallible>(|text| {
        let lines: Vec<_> = text.split_inclusive('\n').collect();
        Ok(match find(&lines, name) {
            Some(old) => lines[..old.start].concat() + &block + &lines[old.end..].concat(),
            None if text.is_empty() => block,
            None => with_line_end(text) + "\n" + &block,
        })
    });
    edited
}
