//! The load generator, which is the same for every library's client.

use std::time::{Duration, Instant};

use tokio::task::JoinSet;

use crate::Outcome;

const PAYLOAD_SIZE: usize = 1 << 20;

/// The sum of the ids in `hundred_entries`.
const SUM_OF_IDS: i64 = 4_950_000;

/// The client of one library.
pub trait Client: Clone + Send + Sync + 'static {
    fn add(&mut self, left: i64, right: i64) -> impl Future<Output = Outcome<i64>> + Send;

    /// Fetches the hundred entries, and returns the sum of their ids.
    fn entries(&mut self) -> impl Future<Output = Outcome<i64>> + Send;

    fn echo(&mut self, bytes: Vec<u8>) -> impl Future<Output = Outcome<Vec<u8>>> + Send;

    /// Calls a method that only some clients have.
    fn other(&mut self, method: &str) -> impl Future<Output = Outcome> + Send {
        std::future::ready(Err(format!("this client has no method `{method}`").into()))
    }
}

/// Runs one round of calls for each line of the standard input.
///
/// The line `400 add:64 sleep:1` keeps 64 calls of `add` and one call of `sleep` in flight for
/// 400 ms. Only the first method is timed. The answer is a line of three numbers: the calls per
/// second, the median latency in µs, and the 99th percentile of the latency in µs.
pub async fn run_commands(client: impl Client) -> Outcome {
    while let Some(line) = tokio::task::spawn_blocking(|| std::io::stdin().lines().next()).await? {
        run_round(&client, &line?).await?;
    }
    Ok(())
}

async fn run_round(client: &impl Client, command: &str) -> Outcome {
    let (millis, methods) = command
        .split_once(' ')
        .ok_or("a command needs a duration and a method, as in `400 add:64`")?;
    let began = Instant::now();
    let end = began + Duration::from_millis(millis.parse()?);

    let mut callers = JoinSet::new();
    let methods = methods.split(' ').filter_map(|word| word.split_once(':'));
    for (position, (method, in_flight)) in methods.enumerate() {
        let is_timed = position == 0;
        for _ in 0..in_flight.parse()? {
            callers.spawn(keep_calling(
                client.clone(),
                method.to_owned(),
                end,
                is_timed,
            ));
        }
    }

    let results = callers.join_all().await;
    let latencies_by_caller: Vec<Vec<f32>> = results.into_iter().collect::<Outcome<_>>()?;
    let mut latencies = latencies_by_caller.concat();
    let rate = latencies.len() as f64 / began.elapsed().as_secs_f64();

    latencies.sort_by(f32::total_cmp);
    let median = latencies[latencies.len() / 2];
    let p99 = latencies[latencies.len() * 99 / 100];
    println!("{rate} {median} {p99}");
    Ok(())
}

/// Calls `method` over and over until `end`, and checks each answer. Returns the latency of each
/// call in µs if `is_timed`, and otherwise an empty list.
async fn keep_calling(
    mut client: impl Client,
    method: String,
    end: Instant,
    is_timed: bool,
) -> Outcome<Vec<f32>> {
    let mut latencies = Vec::new();
    let mut call_began = Instant::now();
    let payload: Vec<u8> = if method == "echo" {
        (0..=u8::MAX).cycle().take(PAYLOAD_SIZE).collect()
    } else {
        Vec::new()
    };

    for number in 0.. {
        let is_correct = match method.as_str() {
            "add" => client.add(number, 2).await? == number + 2,
            "entries" => client.entries().await? == SUM_OF_IDS,
            "echo" => client.echo(payload.clone()).await? == payload,
            other => {
                client.other(other).await?;
                true
            }
        };
        if !is_correct {
            return Err(format!("`{method}` gave a wrong answer").into());
        }

        let now = Instant::now();
        if is_timed {
            latencies.push((now - call_began).as_secs_f32() * 1e6);
        }
        call_began = now;
        if now > end {
            break;
        }
    }
    Ok(latencies)
}
