//! Uses a profile to give one binary different components and settings in production.
//!
//! ```text
//! cargo run --example profiles
//! cargo run --example profiles -- --profile prod
//! cargo run --example profiles -- --profile prod --explain greeting.text
//! cargo run --example profiles -- --profile prod --graph
//! ```

use std::process::ExitCode;
use std::sync::Arc;

use wirebean::Application;
use wirebean::prelude::*;

trait Storage: Send + Sync {
    fn describe(&self) -> String;
}

#[derive(Component)]
#[component(provides(dyn Storage), profile = "!prod")]
struct MemoryStorage;

impl Storage for MemoryStorage {
    fn describe(&self) -> String {
        "memory".to_owned()
    }
}

#[derive(Component)]
#[component(provides(dyn Storage), profile = "prod")]
struct BucketStorage {
    #[value("${storage.bucket}")]
    bucket: String,
}

impl Storage for BucketStorage {
    fn describe(&self) -> String {
        format!("the bucket {}", self.bucket)
    }
}

/// Prints which settings and which storage are active, and then stops the application.
#[derive(Component)]
struct Report {
    storage: Arc<dyn Storage>,
    application: Application,
    #[value("${greeting.text}")]
    greeting: String,
}

impl Lifecycle for Report {
    async fn start(&self) -> Result<(), BoxError> {
        println!("{} Files go to {}.", self.greeting, self.storage.describe());
        self.application.request_shutdown();
        Ok(())
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    // With the profile `prod`, the keys of app-prod.toml override those of app.toml.
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/profiles/app.toml");
    Container::builder().config_file(file).run().await
}
