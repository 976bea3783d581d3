//! Words: their spellings, and the one that a mistyped word was meant to be.

/// Lower case and trimmed, with the look-alikes that web pages and word processors use made plain.
pub fn tidy(text: &str) -> String {
    let plain = text.chars().filter_map(|character| match character {
        '\u{2010}'..='\u{2014}' | '\u{2212}' => Some('-'),
        '\u{b5}' | '\u{3bc}' => Some('u'),
        'º' | '˚' => Some('°'),
        '′' | '‘' | '’' | '´' => Some('\''),
        '″' | '“' | '”' => Some('"'),
        '\u{200b}' | '\u{200e}' | '\u{feff}' => None,
        wide @ '！'..='～' => char::from_u32(u32::from(wide) - u32::from('！') + u32::from('!')),
        space if space.is_whitespace() => Some(' '),
        other => Some(other),
    });
    plain.collect::<String>().trim().to_lowercase()
}

fn without_punctuation(word: &str) -> String {
    tidy(word).replace(['-', '_', '.', ' ', '(', ')'], "")
}

/// `UTC(USNO)`, `utc_usno` and `utc-usno` are one word.
pub fn is_same_word(typed: &str, word: &str) -> bool {
    without_punctuation(typed) == without_punctuation(word)
}

/// A sentence that offers the known words closest to a mistyped one, with a space before it.
/// It is empty if none is close.
pub fn did_you_mean<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LONGEST: usize = 64;
    const MOST: usize = 3;
    let typed = without_punctuation(typed);
    if typed.is_empty() || typed.len() > LONGEST {
        return String::new();
    }
    let distance = |word: &str| {
        let word = without_punctuation(word);
        let edits = strsim::osa_distance(&typed, &word);
        let (short, long) = match typed.len() < word.len() {
            true => (&typed, &word),
            false => (&word, &typed),
        };
        let is_part = short.len() >= 3 && (long.starts_with(short) || long.ends_with(short));
        if edits < short.len() && edits <= (long.len() / 3).max(1) {
            Some(edits)
        } else {
            is_part.then_some(LONGEST)
        }
    };
    let known = known.into_iter();
    let close: Vec<_> = known
        .filter_map(|word| Some((distance(word)?, word)))
        .collect();
    let least = close.iter().map(|&(distance, _)| distance).min();
    let closest = close
        .iter()
        .filter(|(distance, _)| Some(*distance) == least);
    let offers: Vec<_> = closest.map(|(_, word)| format!("`{word}`")).collect();
    match offers.len() {
        0 => String::new(),
        count => format!(" Did you mean {}?", offers[..count.min(MOST)].join(" or ")),
    }
}

pub fn switch(text: &str) -> Result<bool, String> {
    const ON: [&str; 6] = ["true", "yes", "on", "enabled", "y", "1"];
    const OFF: [&str; 6] = ["false", "no", "off", "disabled", "n", "0"];
    let word = tidy(text);
    if ON.contains(&&*word) || OFF.contains(&&*word) {
        return Ok(ON.contains(&&*word));
    }
    let offer = did_you_mean(text, ON.into_iter().chain(OFF));
    Err(format!("write true or false.{offer}"))
}
