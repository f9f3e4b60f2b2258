//! The loop that every client runs.

use std::time::{Duration, Instant};

use tokio::task::JoinSet;

use crate::Outcome;

const PAYLOAD_SIZE: usize = 1 << 20;

pub trait Client: Clone + Send + Sync + 'static {
    fn add(&mut self, left: i64, right: i64) -> impl Future<Output = Outcome<i64>> + Send;

    /// The ids of the hundred entries, added up.
    fn entries(&mut self) -> impl Future<Output = Outcome<i64>> + Send;

    fn echo(&mut self, bytes: Vec<u8>) -> impl Future<Output = Outcome<Vec<u8>>> + Send;

    /// Any further method.
    fn other(&mut self, method: &str) -> impl Future<Output = Outcome> + Send {
        std::future::ready(Err(format!("it has no `{method}`").into()))
    }
}

/// Each line of input is such as `400 add:64 sleep:1`: for 400 ms, keep that many calls of each method
/// in flight. The answer is about the first: its calls a second, and two percentiles of their µs.
pub async fn obey(client: impl Client) -> Outcome {
    while let Some(line) = tokio::task::spawn_blocking(|| std::io::stdin().lines().next()).await? {
        let line = line?;
        let (millis, methods) = line.split_once(' ').ok_or("no method")?;
        let (began, mut callers) = (Instant::now(), JoinSet::new());
        let end = began + Duration::from_millis(millis.parse()?);
        for (position, (method, count)) in methods
            .split(' ')
            .filter_map(|order| order.split_once(':'))
            .enumerate()
        {
            for _ in 0..count.parse()? {
                callers.spawn(keep_calling(
                    client.clone(),
                    method.to_owned(),
                    end,
                    position == 0,
                ));
            }
        }
        let mut times = callers
            .join_all()
            .await
            .into_iter()
            .collect::<Outcome<Vec<_>>>()?
            .concat();
        let rate = times.len() as f64 / began.elapsed().as_secs_f64();
        times.sort_by(f32::total_cmp);
        println!(
            "{rate} {} {}",
            times[times.len() / 2],
            times[times.len() * 99 / 100]
        );
    }
    Ok(())
}

/// Gives the µs of each call, if it `is_timed`.
async fn keep_calling(
    mut client: impl Client,
    method: String,
    end: Instant,
    is_timed: bool,
) -> Outcome<Vec<f32>> {
    let (mut times, mut last) = (Vec::new(), Instant::now());
    let payload = if method == "echo" {
        Vec::from_iter((0..=u8::MAX).cycle().take(PAYLOAD_SIZE))
    } else {
        Vec::new()
    };
    for number in 0.. {
        let is_right = match method.as_str() {
            "add" => client.add(number, 2).await? == number + 2,
            "entries" => client.entries().await? == 4_950_000,
            "echo" => client.echo(payload.clone()).await? == payload,
            other => client.other(other).await.map(|()| true)?,
        };
        if !is_right {
            return Err(format!("`{method}` gave a wrong answer").into());
        }
        let now = Instant::now();
        times.extend(is_timed.then(|| (now - last).as_secs_f32() * 1e6));
        last = now;
        if now > end {
            break;
        }
    }
    Ok(times)
}
