//! Plots as SVG, drawn by `plotters`.

mod canvas;
mod deviations;
mod offsets;
mod sky;

pub use deviations::{allan_deviations, deviations};
pub use offsets::{Offsets, offsets};
pub use sky::{signals, sky};
