//! Splits coordinates into numbers, marks and words.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    /// With its sign, if it has one.
    Number(&'a str),
    /// A run of letters, or one of the marks of degrees, minutes and seconds.
    Word(&'a str),
    /// A colon or a dash between the parts of an angle.
    Link,
    /// A comma, or anything else that parts one coordinate from the next.
    Break,
}

/// Takes a tidy text. `None` if it has a character that no position has.
pub fn split(text: &str) -> Option<Vec<Token<'_>>> {
    let (mut tokens, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let after_first = &rest[first.len_utf8()..];
        let before = &text[..text.len() - rest.len()];
        let follows_whole_number = before.ends_with(|c: char| c.is_ascii_digit())
            && matches!(tokens.last(), Some(Token::Number(number)) if !number.contains('.'));
        let (token, after) = match first {
            '-' | ':' if follows_whole_number => (Some(Token::Link), after_first),
            '0'..='9' | '.' | '-' | '+' => {
                let after =
                    after_first.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
                (
                    Some(Token::Number(&rest[..rest.len() - after.len()])),
                    after,
                )
            }
            '\'' if after_first.starts_with('\'') => (Some(Token::Word("\"")), &after_first[1..]),
            '°' | '\'' | '"' => (Some(Token::Word(&rest[..first.len_utf8()])), after_first),
            ',' | ';' | '/' | '|' => (Some(Token::Break), after_first),
            ' ' | ':' | '=' | '(' | ')' | '[' | ']' => (None, after_first),
            'a'..='z' => {
                let word = rest.split(|c: char| !c.is_ascii_lowercase()).next()?;
                // The seconds' mark and the hemisphere, as in 37d47m13sN.
                let length = if ["sn", "ss", "se", "sw"].contains(&word) {
                    1
                } else {
                    word.len()
                };
                (Some(Token::Word(&rest[..length])), &rest[length..])
            }
            _ => return None,
        };
        tokens.extend(token);
        rest = after;
    }
    Some(tokens)
}
