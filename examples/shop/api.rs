//! The contract between the warehouse and its callers.

use std::fmt;

use wirebean::prelude::*;

/// Counts and reserves the shop's parts.
#[service]
pub(crate) trait Inventory {
    /// Returns the number of parts in stock.
    #[idempotent]
    async fn stock(&self, sku: String) -> Result<u32, RemoteError>;

    /// Sets parts aside for an order.
    async fn reserve(&self, order: Order) -> Result<Receipt, StockError>;
}

#[data]
#[derive(Debug, Clone)]
pub(crate) struct Order {
    /// The stock-keeping unit, which identifies a kind of part.
    pub(crate) sku: String,
    pub(crate) quantity: u32,
}

#[data]
#[derive(Debug)]
pub(crate) struct Receipt {
    pub(crate) number: u64,
    /// The number of such parts that are still in stock.
    pub(crate) left: u32,
}

/// The error of [`Inventory::reserve`].
#[data]
#[derive(Debug)]
pub(crate) enum StockError {
    OutOfStock { sku: String, available: u32 },
    Remote(RemoteError),
}

// A proxy uses this conversion to report a call that failed, for example after a timeout.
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
