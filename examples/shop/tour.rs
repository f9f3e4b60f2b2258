//! Runs the warehouse and the checkout in one process, as two containers that talk over loopback.

use wirebean::management::BeanServer;
use wirebean::prelude::*;

use crate::checkout::Checkout;

pub(crate) async fn run() -> Result<(), BoxError> {
    // Port 0 picks a free port.
    let warehouse = Container::builder()
        .config_str(include_str!("warehouse.toml"))
        .env([("PORT", "0")])
        .start()
        .await?;
    let address = wirebean::remote::local_addr(&warehouse, "wire")
        .ok_or("the warehouse has no listener; set `remote.listen.wire`")?;
    println!("The warehouse exports Inventory at wire://{address}.");

    let shop = Container::builder()
        .config_str(include_str!("checkout.toml"))
        .env([("PORT", address.port().to_string())])
        .set("customers.enabled", "false")
        .start()
        .await?;
    println!("The checkout, a second container, was given a proxy to it.\n");

    let checkout = shop.get::<Checkout>()?;
    for (sku, quantity) in [("bolt", 30), ("nut", 12), ("bolt", 500), ("washer", 8)] {
        println!("{}", checkout.order(sku, quantity).await);
    }

    let beans = warehouse.get::<BeanServer>()?;
    let reserved: u64 = beans.get("shop:type=Warehouse", "Reserved").await?;
    println!("\nThe management bean shop:type=Warehouse says Reserved = {reserved}.");

    shop.shutdown().await?;
    warehouse.shutdown().await?;
    println!("Both containers have stopped.");
    Ok(())
}
