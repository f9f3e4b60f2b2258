//! Runs the shop with simulated customers, so that the management console has something to show.

use std::net::TcpListener;

use wirebean::prelude::*;

const CONFIG_FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/shop/console.toml");

pub(crate) async fn run() -> Result<(), BoxError> {
    // The checkout calls its own process over `wire`, so the port has to be known before the start.
    let free_port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
    let shop = Container::builder()
        .config_file(CONFIG_FILE)
        .set("warehouse.port", &free_port.to_string())
        .start()
        .await?;

    let address = wirebean::management::local_addr(&shop, "http")
        .ok_or("the console has no listener; set `management.listen.http`")?;
    println!("The console is at http://{address}/");
    println!("The same port serves /jolokia, /metrics and /health. Stop with Ctrl-C.");

    shop.run_until_signal().await?;
    Ok(())
}
