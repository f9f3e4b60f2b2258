//! The contract between the warehouse and its callers.

use std::fmt;

use wirebean::prelude::*;

/// The parts that the shop has, and their reservation.
#[service]
pub(crate) trait Inventory {
    /// Parts in stock.
    #[idempotent]
    async fn stock(&self, sku: String) -> Result<u32, RemoteError>;

    /// Sets parts aside for an order.
    async fn reserve(&self, order: Order) -> Result<Receipt, StockError>;
}

#[data]
#[derive(Debug, Clone)]
pub(crate) struct Order {
    pub(crate) sku: String,
    pub(crate) quantity: u32,
}

#[data]
#[derive(Debug)]
pub(crate) struct Receipt {
    pub(crate) number: u64,
    pub(crate) left: u32,
}

#[data]
#[derive(Debug)]
pub(crate) enum StockError {
    OutOfStock { sku: String, available: u32 },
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
            Self::OutOfStock { sku, available } => {
                write!(formatter, "only {available} of {sku} in stock")
            }
            Self::Remote(error) => error.fmt(formatter),
        }
    }
}
