//! A warehouse and a checkout, in one binary that its configuration splits or joins.
//!
//! ```text
//! cargo run --example shop                                            # a short tour
//! cargo run --example shop -- --config examples/shop/monolith.toml    # one process
//! cargo run --example shop -- --config examples/shop/warehouse.toml   # two processes:
//! cargo run --example shop -- --config examples/shop/checkout.toml    #   in either order
//! ```

mod api;
mod checkout;
mod tour;
mod warehouse;

use std::process::ExitCode;

#[tokio::main]
async fn main() -> ExitCode {
    if std::env::args_os().len() > 1 {
        return wirebean::run().await;
    }
    match tour::run().await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
