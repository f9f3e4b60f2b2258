//! A Rust service that replaces a Java service. The Spring client, `Till.java`, stays unchanged.
//!
//! ```text
//! cargo run --example spring --features rmi
//! export CLASSPATH=$(echo /usr/share/java/{spring3-*,aopalliance,commons-logging}.jar | tr ' ' :)
//! java examples/spring/Till.java rmi://127.0.0.1:1099/InventoryService
//! java examples/spring/Till.java http://127.0.0.1:8080/remoting/InventoryService
//! ```
//!
//! The jars come from the Debian packages `libspring-context-java` and `libspring-web-java`.

use std::fmt;
use std::process::ExitCode;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

use wirebean::prelude::*;

// Each `java` or `exception` option names a Java class, and `uid` is its `serialVersionUID`.

#[service(java = "Till$Inventory")]
trait Inventory {
    async fn stock(&self, sku: String) -> Result<i32, RemoteError>;
    async fn reserve(&self, order: Order) -> Result<(), StockError>;
}

#[data(java = "Till$Order", uid = 7)]
struct Order {
    sku: String,
    count: i32,
}

#[data]
#[derive(Debug)]
enum StockError {
    #[java(exception = "Till$OutOfStock", uid = 3)]
    OutOfStock {
        left: i32,
    },
    Remote(RemoteError),
}

impl From<RemoteError> for StockError {
    fn from(error: RemoteError) -> Self {
        Self::Remote(error)
    }
}

impl fmt::Display for StockError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfStock { left } => write!(formatter, "only {left} left"),
            Self::Remote(error) => error.fmt(formatter),
        }
    }
}

/// A warehouse that stocks only bolts.
#[derive(Component)]
struct Warehouse {
    #[init(AtomicI32::new(10))]
    bolts: AtomicI32,
}

#[remote]
impl Inventory for Warehouse {
    async fn stock(&self, sku: String) -> Result<i32, RemoteError> {
        if sku != "bolt" {
            return Ok(0);
        }
        Ok(self.bolts.load(Relaxed))
    }

    async fn reserve(&self, order: Order) -> Result<(), StockError> {
        if order.sku != "bolt" {
            return Err(StockError::OutOfStock { left: 0 });
        }

        // Java has no unsigned integers, so a client can send a negative count.
        let subtract_order = |left| {
            let is_available = (0..=left).contains(&order.count);
            is_available.then(|| left - order.count)
        };
        match self.bolts.try_update(Relaxed, Relaxed, subtract_order) {
            Ok(_) => Ok(()),
            Err(left) => Err(StockError::OutOfStock { left }),
        }
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    Container::builder()
        .config_str(include_str!("application.toml"))
        .run()
        .await
}
