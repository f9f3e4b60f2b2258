//! Testing a component with a fake in the place of what it needs.
//!
//! ```text
//! cargo test --example fakes
//! cargo run --example fakes
//! ```

use std::sync::Arc;

use wirebean::prelude::*;

trait Mailer: Send + Sync {
    fn send(&self, to: &str, text: &str);
}

#[derive(Component)]
#[component(provides(dyn Mailer))]
struct SmtpMailer {
    // It has no default, and the tests need none: a component that is replaced is not validated.
    #[value("${smtp.host}")]
    host: String,
}

impl Mailer for SmtpMailer {
    fn send(&self, to: &str, text: &str) {
        println!("through {} to {to}: {text}", self.host);
    }
}

#[derive(Component)]
struct Signup {
    mailer: Arc<dyn Mailer>,
    #[value("${signup.greeting:Welcome}")]
    greeting: String,
}

impl Signup {
    fn register(&self, address: &str) {
        self.mailer.send(address, &format!("{}!", self.greeting));
    }
}

#[tokio::main]
async fn main() -> Result<(), wirebean::Error> {
    let app = Container::builder()
        .set("smtp.host", "mail.example")
        .start()
        .await?;
    app.get::<Signup>()?.register("new@example.com");
    app.shutdown().await
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    #[derive(Default)]
    struct FakeMailer(Mutex<Vec<String>>);

    impl Mailer for FakeMailer {
        fn send(&self, to: &str, text: &str) {
            self.0.lock().unwrap().push(format!("{to}: {text}"));
        }
    }

    #[tokio::test]
    async fn a_new_user_is_greeted() -> Result<(), wirebean::Error> {
        let mailer = Arc::new(FakeMailer::default());
        let app = Container::builder()
            .env([("APP_SIGNUP_GREETING", "Hello")])
            .replace::<dyn Mailer>(mailer.clone())
            .start()
            .await?;
        app.get::<Signup>()?.register("new@example.com");
        assert_eq!(*mailer.0.lock().unwrap(), ["new@example.com: Hello!"]);
        app.shutdown().await
    }

    #[test]
    fn the_real_wiring_holds_without_building_anything() {
        let with_host = Container::builder().env([("APP_SMTP_HOST", "mail.example")]);
        assert!(with_host.check().is_ok());
    }
}
