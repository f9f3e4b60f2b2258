//! Finds the first mistake in a file, and the line that has to be changed.

use std::ops::Range;

use toml::de::DeTable;
use toml_parser::lexer::{Token, TokenKind};

use super::statement::{
    Pair, Statement, is_multi_line_string, is_string, range_of, statements, tokens,
};

/// The start of the toml crate's errors for a bracket that is still open at the end of the file.
const TOML_UNCLOSED: &str = "unclosed";

/// The parser reports errors of structure before those of values, so one more try finds the first
/// mistake. The other tries are a margin.
const MAX_TRIES: usize = 3;

pub(super) struct ParseError {
    pub(super) message: String,
    pub(super) span: Range<usize>,
}

impl From<&toml::de::Error> for ParseError {
    fn from(error: &toml::de::Error) -> Self {
        Self {
            message: error.message().to_owned(),
            span: error.span().unwrap_or_default(),
        }
    }
}

/// What was opened at a place and never closed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Unclosed {
    String,
    MultiLineString,
    Bracket,
}

/// A position in a file, with its line and its statement.
pub(super) struct Place<'a> {
    pub(super) file: &'a str,
    pub(super) statement: Statement<'a>,
    pub(super) line: &'a str,
    /// The byte offset of `line` in `file`.
    pub(super) line_start: usize,
    /// The byte offset in `line`.
    pub(super) column: usize,
    pub(super) unclosed: Option<Unclosed>,
    /// Whether the statements before this one are known to be valid. Only then can they be trusted
    /// to say which table the line is in.
    pub(super) follows_valid_text: bool,
}

impl<'a> Place<'a> {
    /// Returns the place at `offset` of `file`, which has to be valid up to that statement.
    pub(super) fn at(file: &'a str, offset: usize) -> Self {
        let offset = file.floor_char_boundary(offset);
        let whole = Statement {
            start: 0,
            text: file,
            is_unclosed: false,
        };
        let statement = statements(file).find(|statement| offset <= statement.end());

        let line_start = file[..offset].rfind('\n').map_or(0, |end| end + 1);
        Self {
            file,
            statement: statement.unwrap_or(whole),
            line: file[line_start..].split('\n').next().unwrap_or_default(),
            line_start,
            column: offset - line_start,
            unclosed: None,
            follows_valid_text: true,
        }
    }

    /// Returns the first mistake of `file`, which is `error` or an earlier one.
    pub(super) fn of_first_mistake(file: &'a str, mut error: ParseError) -> (Self, ParseError) {
        for _ in 0..MAX_TRIES {
            let place = Self::at(file, error.span.start);
            match DeTable::parse(&file[..place.statement.start]) {
                Ok(_) => return (place.moved_to_cause(&error), error),
                Err(earlier) => error = ParseError::from(&earlier),
            }
        }

        let mut place = Self::at(file, error.span.start);
        place.follows_valid_text = false;
        (place, error)
    }

    /// The parser notices a missing quote or bracket only later, often at the end of the file. It
    /// also takes a `//` comment in an array for an item. This goes back to the cause.
    fn moved_to_cause(self, error: &ParseError) -> Self {
        let statement = self.statement;
        let offset = self.line_start + self.column - statement.start;
        let mut earlier = tokens(statement.text).take_while(|token| token.span().start() <= offset);
        let cause = earlier.find(|&token| {
            is_unclosed_string(token, statement.text)
                || statement.text[range_of(token)].starts_with("//")
        });

        let starts_like_statement = Pair::parse(self.line).is_some() || self.line.starts_with('[');
        let has_run_on = error.message.starts_with(TOML_UNCLOSED)
            || (!self.starts_statement() && starts_like_statement);
        let (start, unclosed) = match cause {
            Some(token) if is_multi_line_string(token) => {
                (token.span().start(), Some(Unclosed::MultiLineString))
            }
            Some(token) => (
                token.span().start(),
                is_string(token).then_some(Unclosed::String),
            ),
            None if statement.is_unclosed && has_run_on => {
                let bracket = statement.text.find(['[', '{']);
                (bracket.unwrap_or_default(), Some(Unclosed::Bracket))
            }
            None => return self,
        };
        Self {
            unclosed,
            ..Self::at(self.file, statement.start + start)
        }
    }

    /// Returns the number of the line, counting from 1.
    pub(super) fn number(&self) -> usize {
        self.file[..self.line_start].matches('\n').count() + 1
    }

    /// Returns the lines of the statement that come before this line.
    pub(super) fn earlier_lines(&self) -> &'a str {
        &self.file[self.statement.start..self.line_start]
    }

    pub(super) fn starts_statement(&self) -> bool {
        self.earlier_lines().is_empty()
    }

    pub(super) fn is_header(&self) -> bool {
        self.statement.is_header()
    }

    /// Returns whether the line starts inside a multi-line string.
    pub(super) fn starts_in_string(&self) -> bool {
        let offset = self.earlier_lines().len();
        let surrounds = |range: Range<usize>| range.start < offset && offset < range.end;
        tokens(self.statement.text).any(|token| is_string(token) && surrounds(range_of(token)))
    }
}

fn is_unclosed_string(token: Token, text: &str) -> bool {
    let quote = match token.kind() {
        TokenKind::BasicString => "\"",
        TokenKind::LiteralString => "'",
        TokenKind::MlBasicString => "\"\"\"",
        TokenKind::MlLiteralString => "'''",
        _ => return false,
    };
    let Some(body) = text[range_of(token)][quote.len()..].strip_suffix(quote) else {
        return true;
    };
    let backslashes = body.len() - body.trim_end_matches('\\').len();
    quote.starts_with('"') && backslashes % 2 == 1
}
