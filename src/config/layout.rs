//! The two layouts of a sample, which differ in the width of the consumer's `time_t`.

use crate::time::Stamp;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum LayoutChoice {
    /// Go by the segment's size, or by the time daemon's program file
    Auto,
    /// 32 and 80 bytes, as on 32-bit Debian 12
    Time32,
    /// 40 and 96 bytes, as on every 64-bit system and on Debian 13 for armhf
    Time64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Layout {
    Time32,
    #[default]
    Time64,
}

impl LayoutChoice {
    pub fn fixed(self) -> Option<Layout> {
        match self {
            Self::Auto => None,
            Self::Time32 => Some(Layout::Time32),
            Self::Time64 => Some(Layout::Time64),
        }
    }
}

impl Layout {
    pub const ALL: [Self; 2] = [Self::Time32, Self::Time64];

    /// As `sample-layout` and the status spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Time32 => "time32",
            Self::Time64 => "time64",
        }
    }

    pub fn datagram_size(self) -> usize {
        match self {
            Self::Time32 => 32,
            Self::Time64 => 40,
        }
    }

    pub fn segment_size(self) -> usize {
        match self {
            Self::Time32 => 80,
            Self::Time64 => 96,
        }
    }

    pub fn of_segment(size: usize) -> Option<Self> {
        (Self::ALL.into_iter()).find(|layout| layout.segment_size() == size)
    }

    pub fn holds(self, time: Stamp) -> bool {
        self == Self::Time64 || i32::try_from(time.seconds()).is_ok()
    }
}
