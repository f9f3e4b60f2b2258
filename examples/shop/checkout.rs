//! The checkout, which takes orders. Its code is the same whether the warehouse is local or remote.

use std::sync::Arc;
use std::time::Duration;

use wirebean::Tasks;
use wirebean::prelude::*;

use crate::api::{Inventory, Order, StockError};

#[derive(Component)]
pub(crate) struct Checkout {
    /// The warehouse itself, or a proxy to a remote warehouse, depending on the configuration.
    inventory: Arc<dyn Inventory>,
}

impl Checkout {
    /// Places an order, and returns a line that describes the outcome.
    pub(crate) async fn order(&self, sku: &str, quantity: u32) -> String {
        let order = Order {
            sku: sku.to_owned(),
            quantity,
        };
        let outcome = match self.inventory.reserve(order).await {
            Ok(receipt) => format!(
                "reserved with receipt {}, {} left",
                receipt.number, receipt.left
            ),
            Err(StockError::Remote(error)) => format!("failed: {error}"),
            Err(refusal) => format!("refused: {refusal}"),
        };
        format!("order of {quantity} x {sku}: {outcome}")
    }
}

/// Simulates customers by placing orders at a regular interval.
#[derive(Component)]
#[component(when = "customers.enabled")]
struct Customers {
    checkout: Arc<Checkout>,
    tasks: Tasks,
    #[value("${customers.every:1s}")]
    interval: Duration,
    /// Whether to leave the outcome of each order unprinted.
    #[value("${customers.quiet:false}")]
    quiet: bool,
}

impl Lifecycle for Customers {
    async fn start(&self) -> Result<(), BoxError> {
        let checkout = self.checkout.clone();
        let interval = self.interval;
        let quiet = self.quiet;
        self.tasks.spawn("customers", |shutdown| async move {
            for (sku, quantity) in [("bolt", 3), ("nut", 5), ("washer", 2)].into_iter().cycle() {
                tokio::select! {
                    () = shutdown.requested() => break,
                    () = tokio::time::sleep(interval) => {}
                }
                let outcome = checkout.order(sku, quantity).await;
                if !quiet {
                    println!("{outcome}");
                }
            }
            Ok(())
        });
        Ok(())
    }
}
