//! The side that has the parts.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use wirebean::Tasks;
use wirebean::prelude::*;

use crate::api::{Inventory, Order, Receipt, StockError};

const PARTS: [&str; 3] = ["bolt", "nut", "washer"];

trait Store: Send + Sync {
    fn count(&self, sku: &str) -> u32;

    /// Gives what is left, or else what there is.
    fn take(&self, sku: &str, quantity: u32) -> Result<u32, u32>;

    fn add(&self, sku: &str, quantity: u32) -> u32;
}

struct Shelves(Mutex<HashMap<String, u32>>);

#[factory]
fn shelves(#[value("${warehouse.capacity:100}")] capacity: u32) -> Arc<dyn Store> {
    let parts = PARTS.map(|sku| (sku.to_owned(), capacity));
    Arc::new(Shelves(Mutex::new(parts.into())))
}

impl Store for Shelves {
    fn count(&self, sku: &str) -> u32 {
        self.0.lock().unwrap().get(sku).copied().unwrap_or(0)
    }

    fn take(&self, sku: &str, quantity: u32) -> Result<u32, u32> {
        let mut parts = self.0.lock().unwrap();
        let count = parts.get_mut(sku).ok_or(0_u32)?;
        *count = count.checked_sub(quantity).ok_or(*count)?;
        Ok(*count)
    }

    fn add(&self, sku: &str, quantity: u32) -> u32 {
        let mut parts = self.0.lock().unwrap();
        let count = parts.entry(sku.to_owned()).or_default();
        *count = count.saturating_add(quantity);
        *count
    }
}

#[derive(Component)]
struct Warehouse {
    store: Arc<dyn Store>,
    #[init]
    receipts: AtomicU64,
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
        let taken = self.store.take(&sku, quantity);
        let left = taken.map_err(|available| StockError::OutOfStock { sku, available })?;
        self.reserved.fetch_add(quantity.into(), Relaxed);
        let number = self.receipts.fetch_add(1, Relaxed) + 1;
        Ok(Receipt { number, left })
    }
}

/// Keeps the parts, and reserves them for orders.
#[managed(name = "shop:type=Warehouse")]
impl Warehouse {
    /// Parts reserved since start.
    #[attribute(counter)]
    fn reserved(&self) -> u64 {
        self.reserved.load(Relaxed)
    }

    /// Parts on the shelves.
    #[attribute]
    fn in_stock(&self) -> u32 {
        PARTS.iter().map(|sku| self.store.count(sku)).sum()
    }

    /// With fewer of a part than this, the restocker orders more.
    #[attribute]
    fn reorder_level(&self) -> u32 {
        self.reorder_level.load(Relaxed)
    }

    #[attribute]
    fn set_reorder_level(&self, level: u32) {
        self.reorder_level.store(level, Relaxed);
    }

    /// Puts parts on the shelves, and tells how many there are now.
    #[operation]
    fn restock(&self, sku: String, quantity: u32) -> u32 {
        self.store.add(&sku, quantity)
    }
}

/// Keeps the shelves from running empty.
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
            while tokio::time::timeout(Duration::from_secs(3), shutdown.requested())
                .await
                .is_err()
            {
                for sku in PARTS
                    .iter()
                    .filter(|sku| warehouse.store.count(sku) < warehouse.reorder_level())
                {
                    warehouse.store.add(sku, 80);
                }
            }
            Ok(())
        });
        Ok(())
    }
}
