//! A live stock board: prices are pushed to each open page, and a file of prices can be uploaded.
//!
//! ```text
//! cargo run --features dwr --example board     # then open http://127.0.0.1:8080
//! ```

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use tokio::io::{AsyncBufReadExt, BufReader};
use wirebean::Tasks;
use wirebean::dwr::{FileTransfer, ScriptSessions};
use wirebean::prelude::*;
use wirebean::remote::ErrorKind;

const MOST_STOCKS: usize = 50;

#[data]
#[derive(Clone)]
struct Quote {
    symbol: String,
    price: f64,
    at: SystemTime,
}

#[service]
trait Board {
    /// The latest quote of each stock.
    async fn quotes(&self) -> Result<Vec<Quote>, RemoteError>;
    /// Takes prices from lines such as `ACME,12.5`, and tells how many lines had one.
    async fn import(&self, file: FileTransfer) -> Result<u32, RemoteError>;
    /// The prices, in the same form.
    async fn export(&self) -> Result<FileTransfer, RemoteError>;
}

#[derive(Component)]
struct Exchange {
    pages: Arc<ScriptSessions>,
    #[init]
    quotes: Mutex<BTreeMap<String, Quote>>,
}

impl Exchange {
    fn latest(&self) -> Vec<Quote> {
        self.quotes.lock().unwrap().values().cloned().collect()
    }

    fn set_price(&self, symbol: &str, price: f64) {
        let mut quotes = self.quotes.lock().unwrap();
        if quotes.len() < MOST_STOCKS || quotes.contains_key(symbol) {
            let (symbol, at) = (symbol.to_owned(), SystemTime::now());
            quotes.insert(symbol.clone(), Quote { symbol, price, at });
        }
    }

    fn publish(&self) -> Result<(), RemoteError> {
        self.pages.on_page("/").call("showQuotes", (self.latest(),))
    }
}

#[remote]
impl Board for Exchange {
    async fn quotes(&self) -> Result<Vec<Quote>, RemoteError> {
        Ok(self.latest())
    }

    async fn import(&self, file: FileTransfer) -> Result<u32, RemoteError> {
        let unreadable = |error| {
            RemoteError::new(
                ErrorKind::InvalidArgument,
                format!("{}: {error}", file.name()),
            )
        };
        let mut lines = BufReader::new(file.reader().await.map_err(unreadable)?).lines();
        let mut count = 0;
        while let Some(line) = lines.next_line().await.map_err(unreadable)? {
            if let Some((symbol, price)) = line.split_once(',')
                && let Ok(price) = price.trim().parse()
            {
                self.set_price(symbol.trim(), price);
                count += 1;
            }
        }
        self.publish().map(|()| count)
    }

    async fn export(&self) -> Result<FileTransfer, RemoteError> {
        let lines = self
            .latest()
            .into_iter()
            .map(|quote| format!("{},{:.2}\n", quote.symbol, quote.price));
        Ok(FileTransfer::new(
            "prices.csv",
            "text/csv",
            String::from_iter(lines),
        ))
    }
}

/// Makes up the market.
#[derive(Component)]
struct Ticker {
    exchange: Arc<Exchange>,
    tasks: Tasks,
}

impl Lifecycle for Ticker {
    async fn start(&self) -> Result<(), BoxError> {
        let exchange = self.exchange.clone();
        for (symbol, price) in [("BOLT", 12.5), ("GEAR", 48.0), ("WIRE", 103.2)] {
            exchange.set_price(symbol, price);
        }
        self.tasks.spawn("tick", |shutdown| async move {
            let pause = Duration::from_millis(500);
            while tokio::time::timeout(pause, shutdown.requested())
                .await
                .is_err()
            {
                for quote in exchange.latest() {
                    let swing = (quote.price * 1000.0).sin() / 200.0;
                    exchange.set_price(&quote.symbol, quote.price * (1.0 + swing));
                }
                exchange.publish()?;
            }
            Ok(())
        });
        Ok(())
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/board");
    Container::builder()
        .config_file(format!("{folder}/application.toml"))
        .set("board.folder", folder)
        .run()
        .await
}
