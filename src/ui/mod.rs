//! What people read in a terminal, and the words and plots of the page.

pub mod history;
pub mod manual;
pub mod monitor;
pub mod plot;
pub mod stability;
pub mod status;
pub mod style;
pub mod summary;
