//! Parses templates, which are text with placeholders: `${key:default}` or `$<key:default>`.

#[derive(Debug, PartialEq)]
pub(super) enum Part<'a> {
    Text(&'a str),
    Placeholder(Placeholder<'a>),
}

#[derive(Debug, PartialEq)]
pub(super) struct Placeholder<'a> {
    /// The whole placeholder as it is written in the template.
    pub(super) written: &'a str,
    pub(super) key: Vec<Part<'a>>,
    pub(super) default: Option<Vec<Part<'a>>>,
}

#[derive(Debug, PartialEq)]
pub(super) enum SyntaxError {
    Unclosed { open: char, close: char },
    TooDeep,
}

/// Splits `template` into text and placeholders. Placeholders may nest `nesting` levels deep.
pub(super) fn parse(template: &str, nesting: usize) -> Result<Vec<Part<'_>>, SyntaxError> {
    let mut parser = Parser {
        template,
        position: 0,
        levels_left: nesting,
    };
    parser.parts(Section::Template)
}

#[derive(Clone, Copy)]
struct Brackets {
    open: u8,
    close: u8,
}

impl Brackets {
    fn opened_by(open: u8) -> Self {
        let close = if open == b'{' { b'}' } else { b'>' };
        Self { open, close }
    }
}

/// The piece of a template that is being parsed, which decides the characters that end it.
#[derive(Clone, Copy)]
enum Section {
    Template,
    Key(Brackets),
    Default(Brackets),
}

struct Parser<'a> {
    template: &'a str,
    position: usize,
    levels_left: usize,
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.template.as_bytes()[self.position..]
    }

    /// Parses up to the end of `section`, without consuming the `:` or the bracket that ends it.
    fn parts(&mut self, section: Section) -> Result<Vec<Part<'a>>, SyntaxError> {
        let mut parts = Vec::new();
        let mut text_start = self.position;
        let mut open_brackets = 0_usize;
        loop {
            match (self.rest(), section) {
                ([], _) => break,
                ([b'$', b'$', b'{' | b'<', ..], _) => {
                    // `$${` is an escape for `${`. Drop the first `$`, and skip the second so that
                    // it does not open a placeholder.
                    self.push_text(text_start, &mut parts);
                    text_start = self.position + 1;
                    self.position += 1;
                }
                ([b'$', open @ (b'{' | b'<'), ..], _) => {
                    self.push_text(text_start, &mut parts);
                    let placeholder = self.placeholder(Brackets::opened_by(*open))?;
                    parts.push(Part::Placeholder(placeholder));
                    text_start = self.position;
                    continue;
                }
                ([b':', ..], Section::Key(_)) if open_brackets == 0 => break,
                ([byte, ..], Section::Key(brackets) | Section::Default(brackets)) => {
                    if *byte == brackets.open {
                        open_brackets += 1;
                    } else if *byte == brackets.close && open_brackets == 0 {
                        break;
                    } else if *byte == brackets.close {
                        open_brackets -= 1;
                    }
                }
                (_, Section::Template) => {}
            }
            self.position += 1;
        }
        self.push_text(text_start, &mut parts);
        Ok(parts)
    }

    /// Adds the text from `start` to the current position to `parts`, unless it is empty.
    fn push_text(&self, start: usize, parts: &mut Vec<Part<'a>>) {
        if start < self.position {
            parts.push(Part::Text(&self.template[start..self.position]));
        }
    }

    /// Parses the placeholder whose `$` is at the current position.
    fn placeholder(&mut self, brackets: Brackets) -> Result<Placeholder<'a>, SyntaxError> {
        self.levels_left = self
            .levels_left
            .checked_sub(1)
            .ok_or(SyntaxError::TooDeep)?;

        let start = self.position;
        self.position += 2;
        let key = self.parts(Section::Key(brackets))?;
        let mut default = None;
        if self.rest().starts_with(b":") {
            self.position += 1;
            default = Some(self.parts(Section::Default(brackets))?);
        }

        if self.rest().is_empty() {
            return Err(SyntaxError::Unclosed {
                open: brackets.open.into(),
                close: brackets.close.into(),
            });
        }

        self.position += 1;
        self.levels_left += 1;
        Ok(Placeholder {
            written: &self.template[start..self.position],
            key,
            default,
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn join_parts(parts: &[Part<'_>]) -> String {
        let pieces = parts.iter().map(|part| match part {
            Part::Text(text) => *text,
            Part::Placeholder(placeholder) => placeholder.written,
        });
        pieces.collect()
    }

    /// Generates templates whose placeholders are all closed, and may be nested.
    fn valid_template() -> impl Strategy<Value = String> {
        "[aé\\\\]{0,3}".prop_recursive(3, 16, 3, |inner| {
            (inner.clone(), inner.clone(), inner, any::<bool>()).prop_map(
                |(text, key, default, braces)| {
                    let (open, close) = if braces { ('{', '}') } else { ('<', '>') };
                    format!("{text}${open}{key}:{default}{close}")
                },
            )
        })
    }

    proptest! {
        #[test]
        fn a_valid_template_splits_into_its_placeholders(template in valid_template()) {
            let parts = parse(&template, 8).unwrap();
            for part in &parts {
                match part {
                    Part::Text(text) => prop_assert!(!text.contains('$')),
                    Part::Placeholder(placeholder) => prop_assert!(placeholder.default.is_some()),
                }
            }
            prop_assert_eq!(&join_parts(&parts), &template);
        }

        #[test]
        fn parsing_arbitrary_text_loses_nothing(template in "[${}<>:aé\\\\]{0,24}") {
            prop_assume!(!template.contains("$$"));
            match parse(&template, 24) {
                Ok(parts) => prop_assert_eq!(join_parts(&parts), template),
                Err(SyntaxError::Unclosed { open, .. }) => {
                    let opening = format!("${open}");
                    prop_assert!(template.contains(&opening));
                }
                Err(SyntaxError::TooDeep) => prop_assert!(false, "24 characters nested too deep"),
            }
        }

        #[test]
        fn escaping_makes_any_text_literal(text in "[${}<>:aé\\\\]{0,24}") {
            let escaped = text.replace("${", "$${").replace("$<", "$$<");
            let parts = parse(&escaped, 8).unwrap();
            prop_assert!(parts.iter().all(|part| matches!(part, Part::Text(_))));
            prop_assert_eq!(join_parts(&parts), text);
        }
    }

    #[test]
    fn nesting_is_bounded() {
        assert_eq!(parse(&"${".repeat(100_000), 64), Err(SyntaxError::TooDeep));
    }
}
