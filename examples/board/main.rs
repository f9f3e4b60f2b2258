//! A live stock board over DWR. The server pushes prices to every open page, and a page can upload
//! or download a file of prices.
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

/// The largest number of stocks on the board. Without a limit, an upload could fill the memory.
const MAX_STOCKS: usize = 50;

const TICK_INTERVAL: Duration = Duration::from_millis(500);

#[data]
#[derive(Clone)]
struct Quote {
    symbol: String,
    price: f64,
    at: SystemTime,
}

/// The service that the page calls.
#[service]
trait Board {
    /// Returns the latest quote of each stock.
    async fn quotes(&self) -> Result<Vec<Quote>, RemoteError>;

    /// Reads prices from lines such as `ACME,12.5`, and returns the number of valid lines.
    async fn import(&self, file: FileTransfer) -> Result<u32, RemoteError>;

    /// Returns the prices as a file, in the format that `import` reads.
    async fn export(&self) -> Result<FileTransfer, RemoteError>;
}

/// Holds the prices, and implements [`Board`].
#[derive(Component)]
struct Exchange {
    /// The pages that are open in browsers. The `dwr` protocol provides this component.
    pages: Arc<ScriptSessions>,
    #[init]
    quotes: Mutex<BTreeMap<String, Quote>>,
}

impl Exchange {
    fn latest(&self) -> Vec<Quote> {
        self.quotes.lock().unwrap().values().cloned().collect()
    }

    /// Sets the price of a stock. A new stock is ignored if the board is full.
    fn set_price(&self, symbol: &str, price: f64) {
        let mut quotes = self.quotes.lock().unwrap();
        if quotes.len() < MAX_STOCKS || quotes.contains_key(symbol) {
            let quote = Quote {
                symbol: symbol.to_owned(),
                price,
                at: SystemTime::now(),
            };
            quotes.insert(symbol.to_owned(), quote);
        }
    }

    /// Calls the JavaScript function `showQuotes` in every browser that has the page `/` open.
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
        let read_error = |error| {
            let message = format!("{}: {error}", file.name());
            RemoteError::new(ErrorKind::InvalidArgument, message)
        };
        let reader = file.reader().await.map_err(read_error)?;
        let mut lines = BufReader::new(reader).lines();

        let mut count = 0;
        while let Some(line) = lines.next_line().await.map_err(read_error)? {
            if let Some((symbol, price)) = line.split_once(',')
                && let Ok(price) = price.trim().parse()
            {
                self.set_price(symbol.trim(), price);
                count += 1;
            }
        }

        self.publish()?;
        Ok(count)
    }

    async fn export(&self) -> Result<FileTransfer, RemoteError> {
        let mut csv = String::new();
        for quote in self.latest() {
            csv += &format!("{},{:.2}\n", quote.symbol, quote.price);
        }
        Ok(FileTransfer::new("prices.csv", "text/csv", csv))
    }
}

/// Simulates a market by changing every price a little on each tick.
#[derive(Component)]
struct Ticker {
    exchange: Arc<Exchange>,
    tasks: Tasks,
}

impl Lifecycle for Ticker {
    async fn start(&self) -> Result<(), BoxError> {
        for (symbol, price) in [("BOLT", 12.5), ("GEAR", 48.0), ("WIRE", 103.2)] {
            self.exchange.set_price(symbol, price);
        }

        let exchange = self.exchange.clone();
        self.tasks.spawn("tick", |shutdown| async move {
            loop {
                tokio::select! {
                    () = shutdown.requested() => return Ok(()),
                    () = tokio::time::sleep(TICK_INTERVAL) => {}
                }
                move_prices(&exchange);
                exchange.publish()?;
            }
        });
        Ok(())
    }
}

/// Moves each price up or down by at most half a per cent.
fn move_prices(exchange: &Exchange) {
    for quote in exchange.latest() {
        // The sine stands in for a random number.
        let change = (quote.price * 1000.0).sin() / 200.0;
        exchange.set_price(&quote.symbol, quote.price * (1.0 + change));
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
