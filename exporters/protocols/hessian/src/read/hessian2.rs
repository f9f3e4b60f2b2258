//! Parses the values of Hessian 2.
//!
//! The first byte of each value, called its code here, gives the value's type. In the compact
//! forms, the code also holds a small number or a length.

use std::ops::Range;

use wirebean_java::{Error, Layout, Node, NodeId, Scalar, Span, Value};

use super::jdk_values::JdkValueClass;
use super::parser::{Parser, chunk_length, truncated, unexpected_byte};

impl Parser<'_> {
    pub(super) fn hessian2_value(&mut self) -> Result<Value, Error> {
        let slot = self.hessian2_values(1)?;
        Ok(self.heap.slots(slot)[0])
    }

    /// Parses `count` values into newly reserved slots of the heap.
    #[inline(always)]
    fn hessian2_values(&mut self, count: usize) -> Result<Span, Error> {
        let slots = self.reserve_slots(count)?;
        self.hessian2_fill_slots(slots.range())?;
        Ok(slots)
    }

    /// Parses one value into each of `slots`.
    ///
    /// Each value is written straight into its slot. Returning it to the caller would pass it
    /// through memory, which would double the time that parsing takes.
    fn hessian2_fill_slots(&mut self, slots: Range<usize>) -> Result<(), Error> {
        for slot in slots {
            let mut code = self.byte()?;
            // Any number of class definitions may precede a value.
            while code == b'C' {
                self.class_definition()?;
                code = self.byte()?;
            }

            let node = match code {
                b'O' | 0x60..=0x6f => self.hessian2_object(code),
                b'U' | b'V' | b'W' | b'X' | 0x70..=0x7f => self.hessian2_list(code),
                b'M' | b'H' => self.hessian2_map(code),
                b'Q' => self
                    .hessian2_int()
                    .and_then(|number| self.reference(number)),
                _ => {
                    self.hessian2_leaf(code, slot)?;
                    continue;
                }
            };
            self.heap.put(slot, Value::Node(node?));
        }
        Ok(())
    }

    /// Parses a value that contains no other values, and stores it in `slot`.
    #[inline(always)]
    fn hessian2_leaf(&mut self, code: u8, slot: usize) -> Result<(), Error> {
        match code {
            // A reserved slot already holds null.
            b'N' => {}
            0x00..=0x1f if let Some(text) = self.ascii(code.into()) => {
                self.heap.put(slot, Value::Text(text));
            }
            0x00..=0x37 | b'A' | b'B' | b'J' | b'K' | b'R' | b'S' => {
                let value = self.hessian2_string_binary_or_date(code)?;
                self.heap.put(slot, value);
            }
            _ => {
                let scalar = self.hessian2_scalar(code)?;
                self.heap.put(slot, Value::Scalar(scalar));
            }
        }
        Ok(())
    }

    fn hessian2_string_binary_or_date(&mut self, code: u8) -> Result<Value, Error> {
        match code {
            0x20..=0x2f | 0x34..=0x37 | b'A' | b'B' => {
                self.chunked_bytes(code, binary_chunk_header)
            }
            b'J' => {
                let millis = i64::from_be_bytes(self.array()?);
                self.date(millis)
            }
            b'K' => {
                let minutes = i32::from_be_bytes(self.array()?);
                self.date(i64::from(minutes) * 60_000)
            }
            _ => self
                .chunked_text(code, string_chunk_header)
                .map(Value::Text),
        }
    }

    #[inline(always)]
    fn hessian2_scalar(&mut self, code: u8) -> Result<Scalar, Error> {
        Ok(match code {
            b'T' | b'F' => Scalar::Boolean(code == b'T'),
            0x80..=0xd7 | b'I' => Scalar::Int(self.hessian2_int_with_code(code)?),
            0xd8..=0xef => Scalar::Long(i64::from(code) - 0xe0),
            0xf0..=0xff => Scalar::Long(self.compact_number::<1>(code, 0xf8)?.into()),
            0x38..=0x3f => Scalar::Long(self.compact_number::<2>(code, 0x3c)?.into()),
            b'Y' => Scalar::Long(i32::from_be_bytes(self.array()?).into()),
            b'L' => Scalar::Long(i64::from_be_bytes(self.array()?)),
            0x5b | 0x5c => Scalar::Double((code - 0x5b).into()),
            0x5d => Scalar::Double(i8::from_be_bytes(self.array()?).into()),
            0x5e => Scalar::Double(i16::from_be_bytes(self.array()?).into()),
            // The specification defines this as a 32-bit float, but Java sends thousandths. Java
            // multiplies by 0.001, which rounds differently from dividing by 1000.
            0x5f => Scalar::Double(0.001 * f64::from(i32::from_be_bytes(self.array()?))),
            b'D' => Scalar::Double(f64::from_be_bytes(self.array()?)),
            _ => return Err(unexpected_byte(code, "a value")),
        })
    }

    /// Parses a number in compact form. The high bits are the offset of `code` from `zero_code`,
    /// and the low bits are the next `LENGTH` bytes.
    #[inline(always)]
    fn compact_number<const LENGTH: usize>(
        &mut self,
        code: u8,
        zero_code: u8,
    ) -> Result<i32, Error> {
        let mut number = i32::from(code) - i32::from(zero_code);
        for byte in self.array::<LENGTH>()? {
            number = number << 8 | i32::from(byte);
        }
        Ok(number)
    }

    /// Parses an int whose first byte, `code`, has already been consumed.
    #[inline]
    fn hessian2_int_with_code(&mut self, code: u8) -> Result<i32, Error> {
        match code {
            0x80..=0xbf => Ok(i32::from(code) - 0x90),
            0xc0..=0xcf => self.compact_number::<1>(code, 0xc8),
            0xd0..=0xd7 => self.compact_number::<2>(code, 0xd4),
            b'I' => Ok(i32::from_be_bytes(self.array()?)),
            _ => Err(unexpected_byte(code, "an int")),
        }
    }

    pub(super) fn hessian2_int(&mut self) -> Result<i32, Error> {
        let code = self.byte()?;
        self.hessian2_int_with_code(code)
    }

    /// Parses a number of members, and checks it against the length of the remaining input.
    pub(super) fn hessian2_count(&mut self) -> Result<usize, Error> {
        let count = self.hessian2_int()?;
        self.check_count(count)
    }

    pub(super) fn hessian2_string(&mut self) -> Result<Span, Error> {
        let code = self.byte()?;
        self.chunked_text(code, string_chunk_header)
    }

    /// Parses the type of a list or a map: either a new name, or the index of an earlier name.
    fn hessian2_type(&mut self) -> Result<Span, Error> {
        if let 0x80..=0xd7 | b'I' = self.input.first().ok_or_else(truncated)? {
            let number = self.hessian2_int()?;
            return table_entry(&self.types, number, "type");
        }

        let name = self.hessian2_string()?;
        self.heap.charge_values(1)?;
        self.types.push(name);
        Ok(name)
    }

    fn class_definition(&mut self) -> Result<(), Error> {
        let name = self.hessian2_string()?;
        let field_count = self.hessian2_count()?;
        // The fields are counted against the size limit before any memory is allocated for them.
        self.heap.charge_values(field_count)?;
        let fields = (0..field_count)
            .map(|_| self.hessian2_string())
            .collect::<Result<_, _>>()?;

        let layout = self.heap.add_layout(Layout {
            name,
            fields,
            ..Layout::default()
        })?;
        let value_class = JdkValueClass::from_name(self.heap.text(name));
        self.classes.push((layout, value_class));
        Ok(())
    }

    /// Parses values up to the terminator `Z`, and pushes them on the heap. `group_size` is 2 for
    /// the keys and values of a map, and otherwise 1.
    fn hessian2_members_until_end(&mut self, group_size: usize) -> Result<(), Error> {
        while !self.eat(b"Z") {
            self.hessian2_members(group_size)?;
        }
        Ok(())
    }

    /// Parses `count` values, and pushes them on the heap.
    pub(super) fn hessian2_members(&mut self, count: usize) -> Result<(), Error> {
        let slots = self.hessian2_values(count)?;
        self.heap.push_reserved(slots);
        Ok(())
    }

    fn hessian2_list(&mut self, code: u8) -> Result<NodeId, Error> {
        let is_typed = matches!(code, b'U' | b'V' | 0x70..=0x77);
        if is_typed {
            self.hessian2_type()?;
        }

        let open = self.open()?;
        let count = match code {
            b'U' | b'W' => {
                self.hessian2_members_until_end(1)?;
                return Ok(self.close(open, Node::List));
            }
            b'V' | b'X' => self.hessian2_count()?,
            // A short list has its length in the low three bits of the code.
            _ => usize::from(code & 7),
        };
        let elements = self.hessian2_values(count)?;
        Ok(self.close_as(open, Node::List(elements)))
    }

    fn hessian2_map(&mut self, code: u8) -> Result<NodeId, Error> {
        let class = if code == b'M' {
            self.hessian2_type()?
        } else {
            Span::default()
        };
        let open = self.open()?;
        self.hessian2_members_until_end(2)?;
        self.close_map(open, class)
    }

    fn hessian2_object(&mut self, code: u8) -> Result<NodeId, Error> {
        let number = if code == b'O' {
            self.hessian2_int()?
        } else {
            i32::from(code & 0x0f)
        };
        let (layout, value_class) = table_entry(&self.classes, number, "class")?;

        let open = self.open()?;
        let fields = self.hessian2_values(self.heap.layout(layout).fields.len())?;
        let object = self.close_as(open, Node::Object(layout, fields));
        self.unwrap_jdk_value(object, value_class)
    }
}

/// Looks up a type or a class by its index. `noun` says which of the two, for the error message.
#[inline]
fn table_entry<T: Copy>(table: &[T], number: i32, noun: &str) -> Result<T, Error> {
    let found = usize::try_from(number)
        .ok()
        .and_then(|number| table.get(number));
    found
        .copied()
        .ok_or_else(|| Error::new(format_args!("the {noun} {number} has not been defined")))
}

/// Parses the low byte of a length whose `high` byte was part of the code.
#[inline]
fn two_byte_length(high: u8, input: &mut &[u8]) -> Result<usize, Error> {
    let low = *input.split_off_first().ok_or_else(truncated)?;
    Ok(u16::from_be_bytes([high, low]).into())
}

#[inline]
fn string_chunk_header(code: u8, input: &mut &[u8]) -> Result<(usize, bool), Error> {
    match code {
        0x00..=0x1f => Ok((code.into(), true)),
        0x30..=0x33 => Ok((two_byte_length(code - 0x30, input)?, true)),
        b'R' | b'S' => Ok((chunk_length(input)?, code == b'S')),
        _ => Err(unexpected_byte(code, "a string")),
    }
}

fn binary_chunk_header(code: u8, input: &mut &[u8]) -> Result<(usize, bool), Error> {
    match code {
        0x20..=0x2f => Ok((usize::from(code - 0x20), true)),
        0x34..=0x37 => Ok((two_byte_length(code - 0x34, input)?, true)),
        b'A' | b'B' => Ok((chunk_length(input)?, code == b'B')),
        _ => Err(unexpected_byte(code, "a binary")),
    }
}
