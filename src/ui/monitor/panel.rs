//! The frame of one part of the screen.

use ratatui::prelude::*;
use ratatui::widgets::{Block, Borders};

/// Draws a rule with a title, and returns the area below it.
pub fn panel(title: &str, area: Rect, buffer: &mut Buffer) -> Rect {
    let block = Block::new()
        .borders(Borders::TOP)
        .border_style(Style::new().dim())
        .title(format!("{title} ").not_dim().bold());
    let inner = block.inner(area);
    block.render(area, buffer);
    inner
}
