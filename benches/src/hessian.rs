//! Our Hessian 2 codec beside Caucho's, on a reply of 100 records.

use std::hint::black_box;
use std::time::Instant;

use crate::peer::{Peer, java};
use crate::spread::Spread;
use crate::workload::{Entry, hundred_entries};
use serde::{Deserialize, Serialize};
use wirebean::BoxError;
use wirebean_hessian::write::Message;
use wirebean_hessian::{Envelope, Format, read, write};
use wirebean_java::{Bounds, Catalog, Encoder, Heap, Mapper, Mapping, Reader, Tree};
use wirebean_shape::Shaped;

const ROUNDS: usize = 11;
const TIMES: u32 = 10_000;
const TIMES_TO_WARM_UP: u32 = 200_000;

struct Codec([Mapping; 1], Catalog);

impl Codec {
    fn write(&'static self, entries: &[Entry]) -> Result<Vec<u8>, BoxError> {
        let mut tree = Tree::default();
        entries.serialize(Encoder::new(&mut tree, &self.1, &self.0[0]))?;
        Ok(write::message(
            Envelope::HYBRID,
            Message::Reply(tree.take()),
            &tree,
        )?)
    }

    fn read(&self, message: &[u8]) -> Result<Vec<Entry>, BoxError> {
        let mut heap = Heap::new(Bounds {
            size: 16 << 20,
            nesting: 128,
        });
        let read::Reply::Value(value) = read::reply(Format::Hessian2, message, &mut heap)? else {
            return Err("a fault".into());
        };
        Ok(Vec::deserialize(
            Reader::new(&heap, &self.1, &self.0).decoder(0, value),
        )?)
    }
}

/// The nanoseconds that `TIMES` of `work` take.
fn timed<T>(work: impl Fn() -> Result<T, BoxError>) -> Result<f64, BoxError> {
    let began = Instant::now();
    (0..TIMES).try_for_each(|_| work().map(|made| drop(black_box(made))))?;
    Ok(began.elapsed().as_secs_f64() * 1e9)
}

pub fn run() -> Result<(), BoxError> {
    let mut mapper = Mapper::default();
    let mapping = mapper.map(String::new(), &Vec::<Entry>::shape(), None);
    let codec: &'static Codec = Box::leak(Box::new(Codec([mapping], mapper.finish())));
    let entries = hundred_entries();
    let message = codec.write(&entries)?;
    assert_eq!(codec.read(&message)?, entries);

    let mut caucho = Peer::start(&mut java("CauchoCodec")?)?;
    caucho.ask(&TIMES_TO_WARM_UP.to_string())?;
    let mut results: [Spread; 4] = Default::default();
    for _ in 0..ROUNDS {
        let theirs = caucho.ask(&TIMES.to_string())?;
        let round = [
            timed(|| codec.write(&entries))?,
            theirs[0],
            timed(|| codec.read(&message))?,
            theirs[1],
        ];
        for (spread, nanos) in results.iter_mut().zip(round) {
            spread.add(nanos / 1000.0 / f64::from(TIMES));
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
