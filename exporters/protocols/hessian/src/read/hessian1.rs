//! Parses the values of Hessian 1.

use wirebean_java::{Error, Node, Scalar, Span, Value};

use super::parser::{Parser, chunk_length, unexpected_byte};

impl Parser<'_> {
    pub(super) fn hessian1_value(&mut self) -> Result<Value, Error> {
        match self.byte()? {
            b'V' => self.hessian1_list(),
            b'M' => self.hessian1_map(),
            code => self.hessian1_leaf(code),
        }
    }

    /// Parses a value that is neither a list nor a map. `code` is its first byte.
    fn hessian1_leaf(&mut self, code: u8) -> Result<Value, Error> {
        match code {
            b'N' => Ok(Value::Null),
            b'T' | b'F' => Ok(Value::Scalar(Scalar::Boolean(code == b'T'))),
            b'I' => {
                let number = i32::from_be_bytes(self.array()?);
                Ok(Value::Scalar(Scalar::Int(number)))
            }
            b'L' => {
                let number = i64::from_be_bytes(self.array()?);
                Ok(Value::Scalar(Scalar::Long(number)))
            }
            b'D' => {
                let number = f64::from_be_bytes(self.array()?);
                Ok(Value::Scalar(Scalar::Double(number)))
            }
            b'd' => {
                let millis = i64::from_be_bytes(self.array()?);
                self.date(millis)
            }
            b'S' | b's' | b'X' | b'x' => self
                .chunked_text(code, string_chunk_header)
                .map(Value::Text),
            b'B' | b'b' => self.chunked_bytes(code, binary_chunk_header),
            b'R' => {
                let number = i32::from_be_bytes(self.array()?);
                self.reference(number).map(Value::Node)
            }
            b'r' => self.hessian1_remote(),
            _ => Err(unexpected_byte(code, "a value")),
        }
    }

    /// Skips the type and the URL of a remote object, which wirebean cannot use.
    fn hessian1_remote(&mut self) -> Result<Value, Error> {
        self.hessian1_type()?;
        let code = self.byte()?;
        self.chunked_text(code, string_chunk_header)?;
        self.heap.add_unreadable("a reference to a remote object")
    }

    /// Parses the name of a method, a header or a type. A name is encoded like the last chunk of a
    /// string, but without the leading `S`.
    pub(super) fn hessian1_name(&mut self) -> Result<Span, Error> {
        self.chunked_text(b'S', string_chunk_header)
    }

    /// Parses an optional type name. The span is empty if there is none.
    fn hessian1_type(&mut self) -> Result<Span, Error> {
        if self.eat(b"t") {
            self.hessian1_name()
        } else {
            Ok(Span::default())
        }
    }

    /// Parses values up to the terminator `z`, and pushes them on the heap. `group_size` is 2 for
    /// the keys and values of a map, and otherwise 1.
    pub(super) fn hessian1_members(&mut self, group_size: usize) -> Result<(), Error> {
        while !self.eat(b"z") {
            for _ in 0..group_size {
                let member = self.hessian1_value()?;
                self.heap.push(member)?;
            }
        }
        Ok(())
    }

    fn hessian1_list(&mut self) -> Result<Value, Error> {
        self.hessian1_type()?;
        if self.eat(b"l") {
            // A length of -1 means that the sender did not know the length.
            let length = i32::from_be_bytes(self.array()?);
            self.check_count(length.max(0))?;
        }
        let open = self.open()?;
        self.hessian1_members(1)?;
        Ok(Value::Node(self.close(open, Node::List)))
    }

    fn hessian1_map(&mut self) -> Result<Value, Error> {
        let class = self.hessian1_type()?;
        let open = self.open()?;
        self.hessian1_members(2)?;
        self.close_map(open, class).map(Value::Node)
    }
}

fn string_chunk_header(code: u8, input: &mut &[u8]) -> Result<(usize, bool), Error> {
    match code {
        b'S' | b's' | b'X' | b'x' => Ok((chunk_length(input)?, code.is_ascii_uppercase())),
        _ => Err(unexpected_byte(code, "a string")),
    }
}

fn binary_chunk_header(code: u8, input: &mut &[u8]) -> Result<(usize, bool), Error> {
    match code {
        b'B' | b'b' => Ok((chunk_length(input)?, code == b'B')),
        _ => Err(unexpected_byte(code, "a binary")),
    }
}
