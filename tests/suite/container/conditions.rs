//! The conditions `when_set` and `profile = "a|b"`.

use std::sync::Arc;

use wirebean::ContainerBuilder;
use wirebean::prelude::*;

struct Redis;

#[factory(when_set = "redis.url")]
fn redis(#[value("${redis.url}")] _url: String) -> Redis {
    Redis
}

#[derive(Component)]
#[component(when_set = "!redis.url")]
struct InMemory;

#[derive(Component)]
#[component(when_set = "mail")]
struct Mailer;

#[derive(Component)]
#[component(profile = "dev | test", profile = "!local")]
struct Seeder;

#[derive(Component)]
#[component(when = "needs")]
struct Needy {
    redis: Arc<Redis>,
    seeder: Arc<Seeder>,
}

fn active(builder: ContainerBuilder) -> String {
    let graph = builder.graph().unwrap();
    let own = graph.definitions().iter().filter(|one| !one.is_internal());
    Vec::from_iter(own.map(|one| one.name())).join(" ")
}

#[test]
fn a_key_is_set_if_its_value_is_not_empty() {
    for toml in [
        "redis.url = 'a'",
        "redis.url = false",
        "redis.url = '${U:0}'",
    ] {
        assert_eq!(active(app!().config_str(toml)), "redis", "{toml}");
    }
    for toml in [
        "",
        "[redis]",
        "redis.url = ''",
        "redis.url = ' '",
        "redis.url = '${U:}'",
    ] {
        assert_eq!(active(app!().config_str(toml)), "in_memory", "{toml}");
    }

    assert_eq!(active(app!().env([("APP_REDIS_URL", "a")])), "redis");
    assert_eq!(
        active(app!().env([("APP_REDIS_URL_FILE", "a")])),
        "in_memory"
    );
    let emptied = app!()
        .config_str("redis.url = 'a'")
        .env([("APP_REDIS_URL", "")]);
    assert_eq!(active(emptied), "in_memory");
}

#[test]
fn a_table_or_an_array_is_set_if_it_has_a_member() {
    for toml in ["mail.host = 'a'", "mail = [1]"] {
        assert_eq!(active(app!().config_str(toml)), "in_memory mailer");
    }
    for toml in ["[mail]", "mail = []"] {
        assert_eq!(active(app!().config_str(toml)), "in_memory");
    }
    assert_eq!(
        active(app!().env([("APP_MAIL_HOST", "a")])),
        "in_memory mailer"
    );
    let link = [("APP_MAIL_PORT", "tcp://10.0.0.1:25")];
    assert_eq!(active(app!().env(link)), "in_memory");
}

#[test]
fn a_placeholder_that_cannot_be_expanded_is_a_fault() {
    let error = app!().set("redis.url", "${REDIS}").check().unwrap_err();
    assert_says!(
        error,
        "`${REDIS}`, which is not set",
        "it is the condition of"
    );
}

#[test]
fn any_of_several_profiles_is_enough() {
    assert_eq!(active(app!().profile("dev")), "in_memory seeder");
    assert_eq!(active(app!().profile("test")), "in_memory seeder");
    assert_eq!(active(app!().profile("test").profile("local")), "in_memory");
}

#[test]
fn a_fault_says_how_to_meet_the_condition() {
    assert_says!(
        app!().set("needs", "true").check().unwrap_err(),
        "only when `redis.url` is set",
        "set `redis.url`",
        "only in profile \"dev\" or in \"test\"; none is active",
        "activate \"dev\" or activate \"test\""
    );
}
