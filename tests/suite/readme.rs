//! Splits the README's example into two processes, with the configuration that the README gives.

use std::sync::Arc;

use wirebean::ContainerBuilder;
use wirebean::prelude::*;
use wirebean::remote::local_addr;

use crate::support::process::repository;

#[service]
trait ReadmeInventory {
    async fn stock(&self) -> Result<u32, RemoteError>;
}

#[derive(Component)]
struct Warehouse;

#[remote]
impl ReadmeInventory for Warehouse {
    async fn stock(&self) -> Result<u32, RemoteError> {
        Ok(100)
    }
}

#[derive(Component)]
struct Checkout(Arc<dyn ReadmeInventory>);

/// Returns a builder with the README's block of TOML at `position`, adapted to this module.
fn host(position: usize, port: u16) -> ContainerBuilder {
    let readme = std::fs::read_to_string(repository().join("README.md")).unwrap();
    let block = readme.split("```toml").nth(position + 1).unwrap();
    let (toml, _) = block.split_once("```").unwrap();
    let toml = toml
        .replace("shop::", concat!(module_path!(), "::"))
        .replace("Inventory", "ReadmeInventory")
        .replace("7700", &port.to_string());
    app!().config_str(&toml)
}

#[tokio::test]
async fn each_host_runs_only_its_own_half() {
    let warehouse = host(0, 0).start().await.unwrap();
    let port = local_addr(&warehouse, "wire").unwrap().port();
    let checkout = host(1, port).start().await.unwrap();

    assert_eq!(
        checkout.get::<Checkout>().unwrap().0.stock().await.unwrap(),
        100
    );
    assert!(warehouse.get::<Checkout>().is_err());
    assert!(checkout.get::<Warehouse>().is_err());
}
