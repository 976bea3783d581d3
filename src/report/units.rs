//! Quantities as people read them.

/// In the largest unit that keeps it at 1 or more, and still to the nanosecond.
pub fn nanos(nanos: u64) -> String {
    let (scale, digits, unit) = match nanos {
        0..1_000 => return format!("{nanos} ns"),
        1_000..1_000_000 => (1_000, 3, "µs"),
        1_000_000..1_000_000_000 => (1_000_000, 6, "ms"),
        _ => (1_000_000_000, 9, "s"),
    };
    format!("{}.{:0digits$} {unit}", nanos / scale, nanos % scale)
}

pub fn offset(offset_ns: i64) -> String {
    let sign = if offset_ns < 0 { '-' } else { '+' };
    format!("{sign}{}", nanos(offset_ns.unsigned_abs()))
}

/// A size to about three figures, but whole seconds stay exact, since they point to a cause.
pub fn rounded(nanos: i64) -> String {
    let nanos = nanos.unsigned_abs();
    let seconds = nanos as f64 / 1e9;
    let (value, unit) = match nanos {
        0..1_000 => return format!("{nanos} ns"),
        1_000..999_500 => (seconds * 1e6, "µs"),
        999_500..999_500_000 => (seconds * 1e3, "ms"),
        999_500_000..60_000_000_000 => return format!("{seconds:.3} s"),
        _ => return format!("{seconds:.0} s ({})", duration(seconds.round())),
    };
    let decimals = usize::from(value < 9.995) + usize::from(value < 99.95);
    format!("{value:.decimals$} {unit}")
}

pub fn lead(ahead_ns: i64) -> String {
    let side = if ahead_ns < 0 { "behind" } else { "ahead" };
    format!("{} {side}", rounded(ahead_ns))
}

/// In at most two units.
pub fn duration(seconds: f64) -> String {
    let seconds = seconds as u64;
    let (minutes, hours, days) = (seconds / 60, seconds / 3600, seconds / 86_400);
    let (large, large_unit, small, small_unit) = match seconds {
        0..60 => return format!("{seconds} s"),
        60..3600 => (minutes, "min", seconds % 60, "s"),
        3600..86_400 => (hours, "h", minutes % 60, "min"),
        _ => (days, "d", hours % 24, "h"),
    };
    match small {
        0 => format!("{large} {large_unit}"),
        _ => format!("{large} {large_unit} {small} {small_unit}"),
    }
}

pub fn age(seconds: f64) -> String {
    if seconds < 10.0 {
        format!("{seconds:.1} s ago")
    } else {
        format!("{} ago", duration(seconds))
    }
}

pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
