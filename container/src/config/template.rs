//! The syntax of `${key:default}` and `$<key:default>`.

#[derive(Debug, PartialEq)]
pub(super) enum Part<'a> {
    Text(&'a str),
    Placeholder(Placeholder<'a>),
}

#[derive(Debug, PartialEq)]
pub(super) struct Placeholder<'a> {
    /// The whole placeholder as it stands in the template.
    pub(super) written: &'a str,
    pub(super) key: Vec<Part<'a>>,
    pub(super) default: Option<Vec<Part<'a>>>,
}

#[derive(Debug, PartialEq)]
pub(super) enum SyntaxError {
    Unclosed { open: char, close: char },
    TooDeep,
}

pub(super) fn parse(template: &str, nesting: usize) -> Result<Vec<Part<'_>>, SyntaxError> {
    let mut parser = Parser {
        template,
        position: 0,
        levels_left: nesting,
    };
    parser.parts(Within::Template)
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

#[derive(Clone, Copy)]
enum Within {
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

    /// Reads up to, and not including, whatever ends the piece that it is `within`.
    fn parts(&mut self, within: Within) -> Result<Vec<Part<'a>>, SyntaxError> {
        let mut parts = Vec::new();
        let mut text_start = self.position;
        let mut open_brackets = 0_usize;
        loop {
            match (self.rest(), within) {
                ([], _) => break,
                ([b'$', b'$', b'{' | b'<', ..], _) => {
                    // Drop one `$`, and step over the other so that it opens nothing.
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
                ([b':', ..], Within::Key(_)) if open_brackets == 0 => break,
                ([byte, ..], Within::Key(brackets) | Within::Default(brackets)) => {
                    if *byte == brackets.open {
                        open_brackets += 1;
                    } else if *byte == brackets.close && open_brackets == 0 {
                        break;
                    } else if *byte == brackets.close {
                        open_brackets -= 1;
                    }
                }
                (_, Within::Template) => {}
            }
            self.position += 1;
        }
        self.push_text(text_start, &mut parts);
        Ok(parts)
    }

    fn push_text(&self, start: usize, parts: &mut Vec<Part<'a>>) {
        if start < self.position {
            parts.push(Part::Text(&self.template[start..self.position]));
        }
    }

    fn placeholder(&mut self, brackets: Brackets) -> Result<Placeholder<'a>, SyntaxError> {
        self.levels_left = self
            .levels_left
            .checked_sub(1)
            .ok_or(SyntaxError::TooDeep)?;
        let start = self.position;
        self.position += 2;
        let key = self.parts(Within::Key(brackets))?;
        let mut default = None;
        if self.rest().starts_with(b":") {
            self.position += 1;
            default = Some(self.parts(Within::Default(brackets))?);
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

    fn spelled(parts: &[Part<'_>]) -> String {
        let pieces = parts.iter().map(|part| match part {
            Part::Text(text) => *text,
            Part::Placeholder(placeholder) => placeholder.written,
        });
        pieces.collect()
    }

    proptest! {
        #[test]
        fn parts_spell_the_template_again(template in "[${}<>:aé\\\\]{0,24}") {
            prop_assume!(!template.contains("$$"));
            if let Ok(parts) = parse(&template, 8) {
                prop_assert_eq!(spelled(&parts), template);
            }
        }

        #[test]
        fn escaping_makes_any_text_literal(text in "[${}<>:aé\\\\]{0,24}") {
            let escaped = text.replace("${", "$${").replace("$<", "$$<");
            let parts = parse(&escaped, 8).unwrap();
            prop_assert!(parts.iter().all(|part| matches!(part, Part::Text(_))));
            prop_assert_eq!(spelled(&parts), text);
        }
    }

    #[test]
    fn nesting_is_bounded() {
        assert_eq!(parse(&"${".repeat(100_000), 64), Err(SyntaxError::TooDeep));
    }
}
