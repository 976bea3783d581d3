//! What the plots share. The page's style sheet knows these colours, and swaps them in the dark.

use plotters::coord::Shift;
use plotters::prelude::*;

pub const INK: RGBColor = RGBColor(0x30, 0x36, 0x3D);
pub const GRID: RGBColor = RGBColor(0xD8, 0xDE, 0xE4);
pub const FAINT: RGBColor = RGBColor(0x6E, 0x77, 0x81);
pub const BLUE: RGBColor = RGBColor(0x09, 0x69, 0xDA);
pub const GREEN: RGBColor = RGBColor(0x1A, 0x7F, 0x37);
pub const AMBER: RGBColor = RGBColor(0xB3, 0x6B, 0x00);
pub const RED: RGBColor = RGBColor(0xCF, 0x22, 0x2E);
/// Small enough for a phone to show its text.
pub const CARD: (u32, u32) = (480, 280);

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub fn svg(size: (u32, u32), draw: impl FnOnce(&Area<'_>) -> Drawn) -> String {
    let mut text = String::new();
    let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
    // Drawing into a string does not fail.
    let _ = draw(&area).and_then(|()| area.present());
    drop(area);
    text
}

pub fn font(colour: RGBColor) -> TextStyle<'static> {
    ("sans-serif", 17).into_font().color(&colour)
}
