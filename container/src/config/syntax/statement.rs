//! Splits a file into statements, and reads their keys. None of this needs the file to be valid.

use std::ops::Range;

use toml::de::{DeTable, DeValue};
use toml_parser::Source;
use toml_parser::lexer::{Token, TokenKind};

use super::find_excessive_nesting;

/// A header, or a key with its whole value, which may take several lines. Blank lines and lines of
/// comment are statements too.
#[derive(Clone, Copy)]
pub(super) struct Statement<'a> {
    /// The byte offset in the file.
    pub(super) start: usize,
    /// The text without the newline that ends it.
    pub(super) text: &'a str,
    /// Whether a bracket is still open at the end of the file.
    pub(super) is_unclosed: bool,
}

impl Statement<'_> {
    pub(super) fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub(super) fn is_header(&self) -> bool {
        self.text.trim_start().starts_with('[')
    }

    pub(super) fn is_blank_or_comment(&self) -> bool {
        let text = self.text.trim_start();
        text.is_empty() || text.starts_with('#')
    }
}

/// Returns the statements of `file`. There is at least one, and each offset lies in one of them.
pub(super) fn statements(file: &str) -> impl Iterator<Item = Statement<'_>> {
    let mut tokens = tokens(file);
    let mut start = 0;
    std::iter::from_fn(move || {
        let is_header = file
            .get(start..)?
            .trim_start_matches([' ', '\t'])
            .starts_with('[');
        let mut depth = 0_usize;
        let mut end = file.len();
        for token in tokens.by_ref() {
            match token.kind() {
                TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket => depth += 1,
                TokenKind::RightSquareBracket | TokenKind::RightCurlyBracket => {
                    depth = depth.saturating_sub(1);
                }
                TokenKind::Newline if depth == 0 || is_header => {
                    end = token.span().start();
                    break;
                }
                _ => {}
            }
        }

        let statement = Statement {
            start,
            text: &file[start..end],
            is_unclosed: depth > 0,
        };
        start = end + 1;
        Some(statement)
    })
}

pub(super) fn tokens(text: &str) -> impl Iterator<Item = Token> {
    Source::new(text).lex()
}

pub(super) fn range_of(token: Token) -> Range<usize> {
    token.span().start()..token.span().end()
}

pub(super) fn is_string(token: Token) -> bool {
    matches!(
        token.kind(),
        TokenKind::BasicString | TokenKind::LiteralString
    ) || is_multi_line_string(token)
}

pub(super) fn is_multi_line_string(token: Token) -> bool {
    matches!(
        token.kind(),
        TokenKind::MlBasicString | TokenKind::MlLiteralString
    )
}

/// A text that starts with a valid key and `=`.
pub(super) struct Pair<'a> {
    /// The names of the key, without their quotes.
    pub(super) names: Vec<String>,
    /// All that follows the `=` and its spaces.
    pub(super) value: &'a str,
}

impl<'a> Pair<'a> {
    pub(super) fn parse(text: &'a str) -> Option<Self> {
        let equals = tokens(text).find(|token| token.kind() == TokenKind::Equals)?;
        let (key, value) = text.split_at(equals.span().end());
        let is_header = key.trim_start().starts_with('[');
        if is_header || key.contains('\n') {
            return None;
        }
        Some(Self {
            names: names_of(&format!("{key} 0"))?,
            value: value.trim_start_matches([' ', '\t']),
        })
    }
}

/// Returns the names in the key of `statement`, if it is a valid header or pair.
pub(super) fn names_of(statement: &str) -> Option<Vec<String>> {
    if find_excessive_nesting(statement).is_some() {
        return None;
    }
    let root = DeTable::parse(statement).ok()?;
    let mut names = Vec::new();
    let mut table = Some(root.get_ref());
    while let Some((name, value)) = table.and_then(|table| table.iter().next()) {
        names.push(name.get_ref().to_string());
        table = value.get_ref().as_table();
    }
    Some(names)
}

/// Returns whether `text` is one valid value.
pub(super) fn is_value(text: &str) -> bool {
    let text = text.trim_matches([' ', '\t']);
    !text.is_empty() && find_excessive_nesting(text).is_none() && DeValue::parse(text).is_ok()
}

/// Returns `text` up to its comment.
pub(super) fn without_comment(text: &str) -> &str {
    let comment = tokens(text).find(|token| token.kind() == TokenKind::Comment);
    text[..comment.map_or(text.len(), |token| token.span().start())].trim_end()
}

/// Returns whether a key may have `character` without being in quotes.
pub(super) fn is_in_bare_key(character: char) -> bool {
    character.is_ascii_alphanumeric() || "_-.".contains(character)
}

/// Returns the value of `line`, if the line is YAML's `key: value`.
pub(super) fn yaml_value(line: &str) -> Option<&str> {
    let (key, value) = line.trim_start().split_once(':')?;
    let is_key = !key.is_empty() && key.trim_end().chars().all(is_in_bare_key);
    (is_key && (value.is_empty() || value.starts_with([' ', '\t']))).then(|| value.trim_start())
}
