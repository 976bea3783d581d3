//! The units of values and of times, as flags, headers and counters write them.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    /// What a value is multiplied by.
    Factor(f64),
    /// The same, for a unit that only a fractional frequency has.
    Parts(f64),
    /// A whole frequency, in hertz or a multiple.
    Hertz,
}

const OF_VALUES: [(&str, Unit); 7] = [
    ("ms msec millis milliseconds", Unit::Factor(1e-3)),
    ("us usec micros microseconds", Unit::Factor(1e-6)),
    ("ns nsec nanos nanoseconds", Unit::Factor(1e-9)),
    ("ps psec picoseconds", Unit::Factor(1e-12)),
    ("ppm", Unit::Parts(1e-6)),
    ("ppb", Unit::Parts(1e-9)),
    ("hz khz mhz ghz", Unit::Hertz),
];
const OF_LONG_TIMES: [(&str, f64); 3] = [
    ("min minute minutes", 60.0),
    ("h hour hours", 3600.0),
    ("day days", 86_400.0),
];

impl Unit {
    /// A flag's value.
    pub fn parse(text: &str) -> Result<Self, String> {
        let factor = text.trim().parse().ok();
        let factor = factor.filter(|it| (1e-30..=1e30).contains(it));
        (factor.map(Self::Factor).or_else(|| Self::named(text))).ok_or_else(|| {
            "the units are s, ms, us, ns and ps, and for a frequency ppm, ppb and Hz. Or give a number to multiply by".into()
        })
    }

    pub fn named(word: &str) -> Option<Self> {
        look_up(word.trim(), &OF_VALUES).or((word.trim() == "s").then_some(Self::Factor(1.0)))
    }

    /// The unit in a column's name, as in `offset_ns` or `Phase [µs]`.
    pub fn of_values(name: &str) -> Option<Self> {
        // "10 MHz" says what was measured, and not in which unit.
        let squeezed = name.to_lowercase().replace(' ', "");
        let names_a_signal = (squeezed.split_once("hz")).is_some_and(|(before, _)| {
            (before.trim_end_matches(['k', 'm', 'g'])).ends_with(|it: char| it.is_ascii_digit())
        });
        let mut units = words(name).filter_map(|word| look_up(word, &OF_VALUES));
        units.find(|&unit| unit != Self::Hertz || !names_a_signal)
    }

    pub fn factor(self) -> f64 {
        match self {
            Self::Factor(factor) | Self::Parts(factor) => factor,
            Self::Hertz => 1.0,
        }
    }
}

/// The seconds in one unit of a column of times, if its name or its first value shows that.
pub fn of_times(name: &str, first: f64) -> Option<f64> {
    // These are the years 2001 to 2096, counted from 1970.
    let is_date = |unit: &f64| (1e9..4e9).contains(&(first * unit));
    let named = words(name).find_map(|word| match look_up(word, &OF_VALUES) {
        Some(Unit::Factor(factor)) => Some(factor),
        _ => None,
    });
    // As in "second of day".
    let is_of_day = words(name).any(|word| word.eq_ignore_ascii_case("of"));
    let long = || words(name).find_map(|word| look_up(word, &OF_LONG_TIMES));
    (named.or_else(|| long().filter(|_| !is_of_day)))
        .or_else(|| [1e-3, 1e-6, 1e-9].into_iter().find(is_date))
}

fn words(name: &str) -> impl Iterator<Item = &str> {
    name.split(|it: char| !it.is_alphabetic() && it != char::REPLACEMENT_CHARACTER)
}

fn look_up<T: Copy>(word: &str, table: &[(&str, T)]) -> Option<T> {
    // A µ in Latin-1 has been read as the replacement character.
    let word = (word.to_lowercase()).replace(['µ', 'μ', char::REPLACEMENT_CHARACTER], "u");
    let mut known = table.iter();
    let found = known.find(|(spellings, _)| spellings.split(' ').any(|it| it == word));
    found.map(|&(_, unit)| unit)
}
