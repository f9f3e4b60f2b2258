//! Hessian 2's values.

use std::ops::Range;

use wirebean_java::{Error, Layout, Node, NodeId, Scalar, Span, Value};

use super::jdk_values::Known;
use super::parser::{Parser, chunk_length, truncated, unexpected};

impl Parser<'_> {
    pub(super) fn value2(&mut self) -> Result<Value, Error> {
        let slot = self.counted2(1)?;
        Ok(self.heap.slots(slot)[0])
    }

    /// A known number of values.
    #[inline(always)]
    fn counted2(&mut self, count: usize) -> Result<Span, Error> {
        let slots = self.claim(count)?;
        self.fill2(slots.range()).map(|()| slots)
    }

    /// Writes each value straight into its slot: returning it through memory would double the time.
    fn fill2(&mut self, slots: Range<usize>) -> Result<(), Error> {
        for slot in slots {
            let mut code = self.byte()?;
            while code == b'C' {
                self.class_definition()?;
                code = self.byte()?;
            }
            let node = match code {
                b'O' | 0x60..=0x6f => self.object2(code),
                b'U' | b'V' | b'W' | b'X' | 0x70..=0x7f => self.list2(code),
                b'M' | b'H' => self.map2(code),
                b'Q' => self.int2().and_then(|number| self.reference(number)),
                _ => {
                    self.leaf2(code, slot)?;
                    continue;
                }
            };
            self.heap.put(slot, Value::Node(node?));
        }
        Ok(())
    }

    #[inline(always)]
    fn leaf2(&mut self, code: u8, slot: usize) -> Result<(), Error> {
        match code {
            b'N' => {}
            0x00..=0x1f if let Some(text) = self.ascii(code.into()) => {
                self.heap.put(slot, Value::Text(text))
            }
            0x00..=0x37 | b'A' | b'B' | b'J' | b'K' | b'R' | b'S' => {
                let value = self.long_leaf2(code)?;
                self.heap.put(slot, value);
            }
            _ => {
                let scalar = self.scalar2(code)?;
                self.heap.put(slot, Value::Scalar(scalar));
            }
        }
        Ok(())
    }

    /// A string, a binary or a date.
    fn long_leaf2(&mut self, code: u8) -> Result<Value, Error> {
        match code {
            0x20..=0x2f | 0x34..=0x37 | b'A' | b'B' => self.chunked_bytes(code, bytes_head),
            b'J' => self
                .array()
                .and_then(|millis| self.date(i64::from_be_bytes(millis))),
            b'K' => {
                let minutes = i32::from_be_bytes(self.array()?);
                self.date(i64::from(minutes) * 60_000)
            }
            _ => self.chunked_text(code, text_head).map(Value::Text),
        }
    }

    #[inline(always)]
    fn scalar2(&mut self, code: u8) -> Result<Scalar, Error> {
        Ok(match code {
            b'T' | b'F' => Scalar::Boolean(code == b'T'),
            0x80..=0xd7 | b'I' => Scalar::Int(self.int_after(code)?),
            0xd8..=0xef => Scalar::Long(i64::from(code) - 0xe0),
            0xf0..=0xff => Scalar::Long(self.compact::<1>(code, 0xf8)?.into()),
            0x38..=0x3f => Scalar::Long(self.compact::<2>(code, 0x3c)?.into()),
            b'Y' => Scalar::Long(i32::from_be_bytes(self.array()?).into()),
            b'L' => Scalar::Long(i64::from_be_bytes(self.array()?)),
            0x5b | 0x5c => Scalar::Double((code - 0x5b).into()),
            0x5d => Scalar::Double(i8::from_be_bytes(self.array()?).into()),
            0x5e => Scalar::Double(i16::from_be_bytes(self.array()?).into()),
            // The specification says a float. Java multiplies, which is not the same as dividing.
            0x5f => Scalar::Double(0.001 * f64::from(i32::from_be_bytes(self.array()?))),
            b'D' => Scalar::Double(f64::from_be_bytes(self.array()?)),
            _ => return Err(unexpected(code, "a value")),
        })
    }

    /// A number whose high part is in its code, with `zero` as the code for none.
    #[inline(always)]
    fn compact<const LENGTH: usize>(&mut self, code: u8, zero: u8) -> Result<i32, Error> {
        let high = i32::from(code) - i32::from(zero);
        Ok(self
            .array::<LENGTH>()?
            .iter()
            .fold(high, |number, &byte| number << 8 | i32::from(byte)))
    }

    #[inline]
    fn int_after(&mut self, code: u8) -> Result<i32, Error> {
        match code {
            0x80..=0xbf => Ok(i32::from(code) - 0x90),
            0xc0..=0xcf => self.compact::<1>(code, 0xc8),
            0xd0..=0xd7 => self.compact::<2>(code, 0xd4),
            b'I' => Ok(i32::from_be_bytes(self.array()?)),
            _ => Err(unexpected(code, "an int")),
        }
    }

    pub(super) fn int2(&mut self) -> Result<i32, Error> {
        let code = self.byte()?;
        self.int_after(code)
    }

    pub(super) fn count2(&mut self) -> Result<usize, Error> {
        let count = self.int2()?;
        self.plausible(count)
    }

    pub(super) fn text2(&mut self) -> Result<Span, Error> {
        let code = self.byte()?;
        self.chunked_text(code, text_head)
    }

    fn type2(&mut self) -> Result<Span, Error> {
        if let 0x80..=0xd7 | b'I' = self.input.first().ok_or_else(truncated)? {
            let number = self.int2()?;
            return entry(&self.types, number, "type");
        }
        let name = self.text2()?;
        self.heap.count(1)?;
        self.types.push(name);
        Ok(name)
    }

    fn class_definition(&mut self) -> Result<(), Error> {
        let (name, count) = (self.text2()?, self.count2()?);
        // Counted before they take any memory.
        self.heap.count(count)?;
        let fields = (0..count).map(|_| self.text2()).collect::<Result<_, _>>()?;
        let layout = self.heap.add_layout(Layout {
            name,
            fields,
            ..Layout::default()
        })?;
        self.classes.push((layout, Known::of(self.heap.text(name))));
        Ok(())
    }

    /// Values up to the `Z`, in groups of `group`.
    fn uncounted2(&mut self, group: usize) -> Result<(), Error> {
        while !self.eat(b"Z") {
            self.members2(group)?;
        }
        Ok(())
    }

    pub(super) fn members2(&mut self, count: usize) -> Result<(), Error> {
        let slots = self.counted2(count)?;
        self.heap.push_reserved(slots);
        Ok(())
    }

    fn list2(&mut self, code: u8) -> Result<NodeId, Error> {
        if let b'U' | b'V' | 0x70..=0x77 = code {
            self.type2()?;
        }
        let open = self.open()?;
        let count = match code {
            b'U' | b'W' => return self.uncounted2(1).map(|()| self.close(open, Node::List)),
            b'V' | b'X' => self.count2()?,
            _ => usize::from(code & 7),
        };
        let elements = self.counted2(count)?;
        Ok(self.close_as(open, Node::List(elements)))
    }

    fn map2(&mut self, code: u8) -> Result<NodeId, Error> {
        let class = if code == b'M' {
            self.type2()?
        } else {
            Span::default()
        };
        let open = self.open()?;
        self.uncounted2(2)?;
        self.close_map(open, class)
    }

    fn object2(&mut self, code: u8) -> Result<NodeId, Error> {
        let number = if code == b'O' {
            self.int2()?
        } else {
            i32::from(code & 0x0f)
        };
        let (layout, known) = entry(&self.classes, number, "class")?;
        let open = self.open()?;
        let fields = self.counted2(self.heap.layout(layout).fields.len())?;
        let object = self.close_as(open, Node::Object(layout, fields));
        self.simplify(object, known)
    }
}

#[inline]
fn entry<T: Copy>(table: &[T], number: i32, noun: &str) -> Result<T, Error> {
    let found = usize::try_from(number)
        .ok()
        .and_then(|number| table.get(number));
    found
        .copied()
        .ok_or_else(|| Error::new(format_args!("the {noun} {number} has not been defined")))
}

#[inline]
fn short_length(high: u8, input: &mut &[u8]) -> Result<usize, Error> {
    let low = *input.split_off_first().ok_or_else(truncated)?;
    Ok(u16::from_be_bytes([high, low]).into())
}

#[inline]
fn text_head(code: u8, input: &mut &[u8]) -> Result<(usize, bool), Error> {
    match code {
        0x00..=0x1f => Ok((code.into(), true)),
        0x30..=0x33 => Ok((short_length(code - 0x30, input)?, true)),
        b'R' | b'S' => Ok((chunk_length(input)?, code == b'S')),
        _ => Err(unexpected(code, "a string")),
    }
}

fn bytes_head(code: u8, input: &mut &[u8]) -> Result<(usize, bool), Error> {
    match code {
        0x20..=0x2f => Ok((usize::from(code - 0x20), true)),
        0x34..=0x37 => Ok((short_length(code - 0x34, input)?, true)),
        b'A' | b'B' => Ok((chunk_length(input)?, code == b'B')),
        _ => Err(unexpected(code, "a binary")),
    }
}
