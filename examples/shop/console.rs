//! Keeps running, with traffic, so that there is something to see in the console.

use wirebean::prelude::*;

pub(crate) async fn run() -> Result<(), BoxError> {
    // The checkout calls this very process over `wire`, so the port has to be known beforehand.
    let free_port = std::net::TcpListener::bind("127.0.0.1:0")?
        .local_addr()?
        .port();
    let shop = Container::builder()
        .config_file(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/examples/shop/console.toml"
        ))
        .set("warehouse.port", &free_port.to_string())
        .start()
        .await?;
    let address =
        wirebean::management::local_addr(&shop, "http").ok_or("the console does not listen")?;
    println!("The console is at http://{address}/");
    println!("Beside it are /jolokia, /metrics and /health. Stop with Ctrl-C.");
    Ok(shop.run_until_signal().await?)
}
