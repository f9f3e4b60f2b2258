//! The faults that validation reports.

use std::sync::Arc;

use wirebean::prelude::*;

mod everything_at_once {
    use super::*;

    trait Mailer: Send + Sync {}
    trait Cache: Send + Sync {}
    trait Clock: Send + Sync {}

    #[derive(Component)]
    #[component(provides(dyn Mailer), profile = "prod")]
    struct SmtpMailer;
    impl Mailer for SmtpMailer {}

    #[derive(Component)]
    #[component(provides(dyn Cache))]
    struct Redis;
    impl Cache for Redis {}

    #[derive(Component)]
    #[component(provides(dyn Cache))]
    struct Memcached;
    impl Cache for Memcached {}

    #[derive(Component)]
    #[component(scope = "request")]
    struct CurrentUser;

    #[derive(Component)]
    #[component(scope = "prototype")]
    struct Form(Arc<CurrentUser>);

    const MAILER_LINE: u32 = line!() + 3;
    #[derive(Component)]
    struct Signup {
        mailer: Arc<dyn Mailer>,
        cache: Arc<dyn Cache>,
        #[inject(name = "reddis")]
        sessions: Arc<dyn Cache>,
        user: Arc<CurrentUser>,
        form: Arc<Form>,
        #[value("${db.url}")]
        url: String,
        #[value("${db.port}")]
        port: u16,
    }

    #[factory]
    fn newsletter(_mailer: Arc<dyn Mailer>, _clock: Provider<dyn Clock>) -> u8 {
        panic!("no constructor may run")
    }

    #[derive(Component)]
    struct Orders(Arc<Billing>);

    #[derive(Component)]
    #[component(after(Shipping))]
    struct Billing;

    #[derive(Component)]
    #[component(lazy)]
    struct Shipping {
        orders: Arc<Orders>,
    }

    const CONFIG: &str = "
        [db]
        host = 'pg'
        url = 'pg://${db.hots}/shop'
        port = 70000
        [container.shutdown]
        timout = '5s'
    ";

    #[tokio::test]
    async fn every_fault_is_in_one_report() {
        let error = app!()
            .profile("dev")
            .config_str(CONFIG)
            .start()
            .await
            .unwrap_err();
        assert_eq!(
            (error.kind(), error.faults().len()),
            (wirebean::ErrorKind::Invalid, 10)
        );
        assert_says!(
            error,
            format!("`Signup`, field `mailer` (tests/suite/container/reports.rs:{MAILER_LINE})")
        );
        assert_eq!(format!("{error:?}"), error.to_string());
        assert_text!("every_fault", error);
    }
}

mod slips {
    use super::*;

    trait Store: Send + Sync {}
    trait Boxed: Send + Sync {}
    impl Store for u8 {}
    impl Boxed for u8 {}

    #[factory]
    fn store() -> Arc<dyn Store> {
        Arc::new(0)
    }

    #[factory]
    fn boxed() -> Box<dyn Boxed> {
        Box::new(0)
    }

    mod one {
        #[derive(wirebean::Component)]
        struct Settings;
    }
    struct Settings;

    #[derive(Component)]
    struct Mailer;
    struct Mailers;

    #[service]
    trait Prices {}

    struct Forgotten;

    #[remote]
    impl Prices for Forgotten {}

    #[derive(Component)]
    #[component(when = "search.kind=solr")]
    struct Search;

    #[factory(name = "twin")]
    fn left() -> u16 {
        0
    }

    #[factory(name = "twin")]
    fn right() -> u16 {
        0
    }

    #[derive(Component)]
    #[component(after(u64))]
    struct Needy {
        bounds: Arc<dyn Store + Send + Sync>,
        boxed: Arc<dyn Boxed>,
        namesake: Arc<Settings>,
        near: Arc<Mailers>,
        prices: Arc<dyn Prices>,
        search: Arc<Search>,
    }

    #[test]
    fn each_likely_cause_is_named() {
        assert_text!(
            "slips",
            app!().set("search.kind", "none").check().unwrap_err()
        );
    }
}
