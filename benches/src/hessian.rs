//! Compares wirebean's Hessian 2 codec with Caucho's, on a reply of 100 records.

use std::hint::black_box;
use std::time::Instant;

use serde::{Deserialize, Serialize};
use wirebean_hessian::write::Message;
use wirebean_hessian::{Envelope, Format, read, write};
use wirebean_java::{Bounds, Catalog, Encoder, Heap, Mapper, Mapping, Reader, Tree};
use wirebean_shape::Shaped;

use crate::Outcome;
use crate::peer::{Peer, java};
use crate::spread::Spread;
use crate::workload::{Entry, hundred_entries};

const ROUNDS: usize = 11;
const ITERATIONS: u32 = 10_000;
/// The iterations that the JVM runs before the first round, so that it has compiled the codec.
const WARM_UP_ITERATIONS: u32 = 200_000;

/// Writes and reads a reply that holds a list of entries.
struct Codec {
    mappings: [Mapping; 1],
    catalog: Catalog,
}

impl Codec {
    fn new() -> Self {
        let mut mapper = Mapper::default();
        let mapping = mapper.map(String::new(), &Vec::<Entry>::shape(), None);
        Self {
            mappings: [mapping],
            catalog: mapper.finish(),
        }
    }

    fn write(&'static self, entries: &[Entry]) -> Outcome<Vec<u8>> {
        let mut tree = Tree::default();
        entries.serialize(Encoder::new(&mut tree, &self.catalog, &self.mappings[0]))?;
        let reply = Message::Reply(tree.take());
        Ok(write::message(Envelope::HYBRID, reply, &tree)?)
    }

    fn read(&self, message: &[u8]) -> Outcome<Vec<Entry>> {
        let mut heap = Heap::new(Bounds {
            size: 16 << 20,
            nesting: 128,
        });
        let read::Reply::Value(value) = read::reply(Format::Hessian2, message, &mut heap)? else {
            return Err("the reply holds a fault instead of the entries".into());
        };
        let reader = Reader::new(&heap, &self.catalog, &self.mappings);
        Ok(Vec::deserialize(reader.decoder(0, value))?)
    }
}

/// Runs `work` [`ITERATIONS`] times, and returns the total nanoseconds.
fn time_iterations<T>(work: impl Fn() -> Outcome<T>) -> Outcome<f64> {
    let began = Instant::now();
    for _ in 0..ITERATIONS {
        drop(black_box(work()?));
    }
    Ok(began.elapsed().as_secs_f64() * 1e9)
}

pub fn run() -> Outcome {
    let codec: &'static Codec = Box::leak(Box::new(Codec::new()));
    let entries = hundred_entries();
    let message = codec.write(&entries)?;
    assert_eq!(codec.read(&message)?, entries);

    let mut caucho = Peer::start(&mut java("CauchoCodec")?)?;
    caucho.ask(&WARM_UP_ITERATIONS.to_string())?;

    let mut results: [Spread; 4] = Default::default();
    for _ in 0..ROUNDS {
        let caucho_nanos = caucho.ask(&ITERATIONS.to_string())?;
        let round = [
            time_iterations(|| codec.write(&entries))?,
            caucho_nanos[0],
            time_iterations(|| codec.read(&message))?,
            caucho_nanos[1],
        ];
        for (spread, nanos) in results.iter_mut().zip(round) {
            spread.add(nanos / 1000.0 / f64::from(ITERATIONS));
        }
    }

    let [our_write, their_write, our_read, their_read] = results;
    println!("write, µs: wirebean {our_write}, Caucho {their_write}");
    println!("read, µs:  wirebean {our_read}, Caucho {their_read}");
    let ratio =
        (their_write.median() + their_read.median()) / (our_write.median() + our_read.median());
    println!("both:      wirebean is {ratio:.2} times as fast");
    Ok(())
}
