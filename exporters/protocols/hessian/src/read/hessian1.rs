//! Hessian 1's values.

use wirebean_java::{Error, Node, Scalar, Span, Value};

use super::parser::{Parser, chunk_length, unexpected};

impl Parser<'_> {
    pub(super) fn value1(&mut self) -> Result<Value, Error> {
        match self.byte()? {
            b'V' => self.list1(),
            b'M' => self.map1(),
            code => self.leaf1(code),
        }
    }

    fn leaf1(&mut self, code: u8) -> Result<Value, Error> {
        match code {
            b'N' => Ok(Value::Null),
            b'T' | b'F' => Ok(Value::Scalar(Scalar::Boolean(code == b'T'))),
            b'I' => Ok(Value::Scalar(Scalar::Int(i32::from_be_bytes(
                self.array()?,
            )))),
            b'L' => Ok(Value::Scalar(Scalar::Long(i64::from_be_bytes(
                self.array()?,
            )))),
            b'D' => Ok(Value::Scalar(Scalar::Double(f64::from_be_bytes(
                self.array()?,
            )))),
            b'd' => self
                .array()
                .and_then(|millis| self.date(i64::from_be_bytes(millis))),
            b'S' | b's' | b'X' | b'x' => self.chunked_text(code, text_head).map(Value::Text),
            b'B' | b'b' => self.chunked_bytes(code, bytes_head),
            b'R' => self
                .array()
                .and_then(|number| self.reference(i32::from_be_bytes(number)))
                .map(Value::Node),
            b'r' => {
                self.type1()?;
                self.byte()
                    .and_then(|code| self.chunked_text(code, text_head))?;
                self.heap.add_unreadable("a reference to a remote object")
            }
            _ => Err(unexpected(code, "a value")),
        }
    }

    /// The name of a method, a header or a type.
    pub(super) fn name1(&mut self) -> Result<Span, Error> {
        self.chunked_text(b'S', text_head)
    }

    fn type1(&mut self) -> Result<Span, Error> {
        if self.eat(b"t") {
            self.name1()
        } else {
            Ok(Span::default())
        }
    }

    /// Values in groups of `group`, up to the `z`.
    pub(super) fn members1(&mut self, group: usize) -> Result<(), Error> {
        while !self.eat(b"z") {
            for _ in 0..group {
                let member = self.value1()?;
                self.heap.push(member)?;
            }
        }
        Ok(())
    }

    fn list1(&mut self) -> Result<Value, Error> {
        self.type1()?;
        if self.eat(b"l") {
            // A length of -1 says that it is not known.
            let length = i32::from_be_bytes(self.array()?);
            self.plausible(length.max(0))?;
        }
        let open = self.open()?;
        self.members1(1)?;
        Ok(Value::Node(self.close(open, Node::List)))
    }

    fn map1(&mut self) -> Result<Value, Error> {
        let (class, open) = (self.type1()?, self.open()?);
        self.members1(2)?;
        self.close_map(open, class).map(Value::Node)
    }
}

fn text_head(code: u8, input: &mut &[u8]) -> Result<(usize, bool), Error> {
    match code {
        b'S' | b's' | b'X' | b'x' => Ok((chunk_length(input)?, code.is_ascii_uppercase())),
        _ => Err(unexpected(code, "a string")),
    }
}

fn bytes_head(code: u8, input: &mut &[u8]) -> Result<(usize, bool), Error> {
    match code {
        b'B' | b'b' => Ok((chunk_length(input)?, code == b'B')),
        _ => Err(unexpected(code, "a binary")),
    }
}
