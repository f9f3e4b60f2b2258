//! Matches the domain or a value of an object name against a pattern with wildcards.

/// One character of a domain or a value, after escapes are resolved.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Token {
    Literal(char),
    /// `?`, which matches exactly one character.
    AnyOne,
    /// `*`, which matches any number of characters.
    AnyMany,
}

/// Splits `text` into literals and wildcards. A backslash is an escape only in a quoted value.
pub(super) fn tokens(text: &str) -> Vec<Token> {
    let is_quoted = text.starts_with('"');
    let mut tokens = Vec::new();
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        tokens.push(match character {
            '*' => Token::AnyMany,
            '?' => Token::AnyOne,
            '\\' if is_quoted => match characters.next() {
                Some('n') => Token::Literal('\n'),
                Some(escaped) => Token::Literal(escaped),
                None => Token::Literal('\\'),
            },
            literal => Token::Literal(literal),
        });
    }
    tokens
}

/// Returns whether `text` matches `pattern`, in which `*` and `?` are wildcards.
pub(super) fn glob_matches(pattern: &str, text: &str) -> bool {
    if pattern == "*" {
        return true;
    }
    if !pattern.contains(['*', '?']) {
        return pattern == text;
    }

    let pattern = tokens(pattern);
    let text = tokens(text);
    let mut pattern_index = 0;
    let mut text_index = 0;
    // The two indices to resume from if the latest `*` has to match one more character.
    let mut backtrack = None;
    while text_index < text.len() {
        match (pattern.get(pattern_index), backtrack) {
            (Some(Token::AnyMany), _) => {
                pattern_index += 1;
                backtrack = Some((pattern_index, text_index + 1));
            }
            (Some(&token), _) if token == Token::AnyOne || token == text[text_index] => {
                pattern_index += 1;
                text_index += 1;
            }
            (_, Some((after_star, next_start))) => {
                pattern_index = after_star;
                text_index = next_start;
                backtrack = Some((after_star, next_start + 1));
            }
            (_, None) => return false,
        }
    }
    pattern[pattern_index..]
        .iter()
        .all(|&token| token == Token::AnyMany)
}
