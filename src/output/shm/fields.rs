//! Where each field of a segment is.

use crate::config::Layout;

/// Fields, as indexes of 32-bit words.
pub const MODE: usize = 0;
pub const COUNT: usize = 1;

/// The fields that the width of the seconds moves.
pub struct Fields {
    /// Seconds, microseconds and nanoseconds.
    pub true_time: [usize; 3],
    pub system_time: [usize; 3],
    pub leap: usize,
    pub precision: usize,
    pub valid: usize,
}

const TIME32_FIELDS: Fields = Fields {
    true_time: [2, 3, 10],
    system_time: [4, 5, 11],
    leap: 6,
    precision: 7,
    valid: 9,
};
const TIME64_FIELDS: Fields = Fields {
    true_time: [2, 4, 13],
    system_time: [6, 8, 14],
    leap: 9,
    precision: 10,
    valid: 12,
};

impl Fields {
    pub fn of(layout: Layout) -> &'static Self {
        match layout {
            Layout::Time32 => &TIME32_FIELDS,
            Layout::Time64 => &TIME64_FIELDS,
        }
    }
}
