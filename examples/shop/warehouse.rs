//! The warehouse, which holds the parts. It is both a remote service and a management bean.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use wirebean::Tasks;
use wirebean::prelude::*;

use crate::api::{Inventory, Order, Receipt, StockError};

const PARTS: [&str; 3] = ["bolt", "nut", "washer"];

const RESTOCK_INTERVAL: Duration = Duration::from_secs(3);
const RESTOCK_QUANTITY: u32 = 80;

/// Stores the number of parts of each kind.
trait Store: Send + Sync {
    fn count(&self, sku: &str) -> u32;

    /// Removes `quantity` parts, and returns the number that are left. If there are too few,
    /// removes nothing and returns the number that are available as the error.
    fn take(&self, sku: &str, quantity: u32) -> Result<u32, u32>;

    /// Adds `quantity` parts, and returns the new count.
    fn add(&self, sku: &str, quantity: u32) -> u32;
}

/// A [`Store`] in memory.
struct Shelves {
    counts: Mutex<HashMap<String, u32>>,
}

/// Creates the store. A factory suits a component that needs a real constructor.
#[factory]
fn shelves(#[value("${warehouse.capacity:100}")] capacity: u32) -> Arc<dyn Store> {
    let counts = HashMap::from(PARTS.map(|sku| (sku.to_owned(), capacity)));
    Arc::new(Shelves {
        counts: Mutex::new(counts),
    })
}

impl Store for Shelves {
    fn count(&self, sku: &str) -> u32 {
        self.counts.lock().unwrap().get(sku).copied().unwrap_or(0)
    }

    fn take(&self, sku: &str, quantity: u32) -> Result<u32, u32> {
        let mut counts = self.counts.lock().unwrap();
        let Some(count) = counts.get_mut(sku) else {
            return Err(0);
        };
        if *count < quantity {
            return Err(*count);
        }
        *count -= quantity;
        Ok(*count)
    }

    fn add(&self, sku: &str, quantity: u32) -> u32 {
        let mut counts = self.counts.lock().unwrap();
        let count = counts.entry(sku.to_owned()).or_default();
        *count = count.saturating_add(quantity);
        *count
    }
}

#[derive(Component)]
struct Warehouse {
    store: Arc<dyn Store>,
    #[init]
    last_receipt: AtomicU64,
    #[init]
    reserved: AtomicU64,
    #[init(AtomicU32::new(30))]
    reorder_level: AtomicU32,
}

#[remote]
impl Inventory for Warehouse {
    async fn stock(&self, sku: String) -> Result<u32, RemoteError> {
        Ok(self.store.count(&sku))
    }

    async fn reserve(&self, Order { sku, quantity }: Order) -> Result<Receipt, StockError> {
        let left = self
            .store
            .take(&sku, quantity)
            .map_err(|available| StockError::OutOfStock { sku, available })?;

        self.reserved.fetch_add(quantity.into(), Relaxed);
        let number = self.last_receipt.fetch_add(1, Relaxed) + 1;
        Ok(Receipt { number, left })
    }
}

// The console shows the doc comments of this block as the descriptions of the bean and its members.
/// Holds the parts, and reserves them for orders.
#[managed(name = "shop:type=Warehouse")]
impl Warehouse {
    /// The number of parts that have been reserved since the start.
    #[attribute(counter)]
    fn reserved(&self) -> u64 {
        self.reserved.load(Relaxed)
    }

    /// The number of parts of all kinds that are in stock.
    #[attribute]
    fn in_stock(&self) -> u32 {
        PARTS.iter().map(|sku| self.store.count(sku)).sum()
    }

    /// The count below which a kind of part is restocked.
    #[attribute]
    fn reorder_level(&self) -> u32 {
        self.reorder_level.load(Relaxed)
    }

    #[attribute]
    fn set_reorder_level(&self, level: u32) {
        self.reorder_level.store(level, Relaxed);
    }

    /// Adds parts to the stock, and returns the new count.
    #[operation]
    fn restock(&self, sku: String, quantity: u32) -> u32 {
        self.store.add(&sku, quantity)
    }
}

/// Regularly restocks each kind of part whose count is below the reorder level.
#[derive(Component)]
#[component(when = "warehouse.restock")]
struct Restocker {
    warehouse: Arc<Warehouse>,
    tasks: Tasks,
}

impl Lifecycle for Restocker {
    async fn start(&self) -> Result<(), BoxError> {
        let warehouse = self.warehouse.clone();
        self.tasks.spawn("restock", |shutdown| async move {
            loop {
                tokio::select! {
                    () = shutdown.requested() => return Ok(()),
                    () = tokio::time::sleep(RESTOCK_INTERVAL) => {}
                }
                for sku in PARTS {
                    if warehouse.store.count(sku) < warehouse.reorder_level() {
                        warehouse.store.add(sku, RESTOCK_QUANTITY);
                    }
                }
            }
        });
        Ok(())
    }
}
