//! Lists, entries and aliases that environment variables set.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{config, load, only_warning, reading, subjects};
use crate::support::empty_builder;

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default)]
struct Server {
    #[serde(alias = "hostname", alias = "address")]
    host: String,
    max_size: u8,
    tags: Vec<String>,
}

fn server(host: &str) -> Server {
    Server {
        host: host.to_owned(),
        ..Server::default()
    }
}

fn hosts(toml: &str, variables: &[(&str, &str)]) -> String {
    let servers: Vec<Server> = config(toml, variables).get("x").unwrap();
    Vec::from_iter(servers.into_iter().map(|server| server.host)).join(" ")
}

const TWO_ITEMS: &str = "x = [{ host = 'a' }, { host = 'b' }]";

#[test]
fn variables_make_a_list_and_add_to_one() {
    assert_eq!(hosts("", &[("APP_X_0_HOST", "a")]), "a");
    assert_eq!(hosts("x = []", &[("APP_X_0_HOST", "a")]), "a");
    assert_eq!(hosts(TWO_ITEMS, &[("APP_X_2_HOST", "c")]), "a b c");
    let changed_and_added = [("APP_X_1_HOST", "B"), ("APP_X_2_HOST", "c")];
    assert_eq!(hosts(TWO_ITEMS, &changed_and_added), "a B c");
    let through_placeholder = "x = '${y}'\ny = [{ host = 'a' }, { host = 'b' }]";
    assert_eq!(hosts(through_placeholder, &changed_and_added), "a B c");
}

#[test]
fn an_explanation_lists_the_variables_that_may_add_to_a_list() {
    for toml in ["", TWO_ITEMS] {
        let explained = config(toml, &[("APP_X_2_HOST", "c")]).explain("x").unwrap();
        assert_says!(explained, "APP_X_2_HOST may add to this");
    }
}

#[test]
fn items_from_variables_are_in_the_order_of_their_numbers() {
    let variables = (0..12).map(|index| (format!("APP_X_{index}"), index.to_string()));
    let config = load(empty_builder().env(variables));
    let all = Vec::from_iter(0..12);
    assert_eq!(config.get::<Vec<u8>>("x").unwrap(), all);
    assert_eq!(config.value::<Vec<u8>>("${x:7}").unwrap(), all);
    assert_eq!(config.value::<Option<Vec<u8>>>("${x}").unwrap(), Some(all));
    assert_eq!(config.value::<u8>("${x:7}").unwrap(), 7);
    assert_eq!(config.value::<Option<u8>>("${x}").unwrap(), None);
}

#[test]
fn variables_give_the_table_that_a_placeholder_refers_to() {
    let config = config("", &[("APP_X_HOST", "a")]);
    assert_eq!(
        config.value::<Option<Server>>("${x}").unwrap(),
        Some(server("a"))
    );
    assert_eq!(config.value::<Option<String>>("${x}").unwrap(), None);
    assert!(config.value::<String>("${x}").unwrap_err().is_missing());
}

#[test]
fn variables_reach_lists_of_every_form() {
    let list = |toml, variables| config(toml, variables).get::<Vec<String>>("x").unwrap();
    assert_eq!(list("x = ['a']", &[("APP_X_1", "b, c")]), ["a", "b, c"]);
    let changed_and_added = [("APP_X_0", "A"), ("APP_X_2", "c")];
    assert_eq!(list("x = 'a, b'", &changed_and_added), ["A", "b", "c"]);

    let nested = config("", &[("APP_X_0_TAGS_0", "a"), ("APP_X_0_TAGS_1", "b")]);
    assert_eq!(nested.get::<Vec<Server>>("x").unwrap()[0].tags, ["a", "b"]);

    let in_map = config(
        "x.us = [{ host = 'a' }]",
        &[("APP_X_US_1_HOST", "b"), ("APP_X_EU_WEST_0_HOST", "c")],
    );
    assert_eq!(
        in_map.get::<BTreeMap<String, Vec<Server>>>("x").unwrap(),
        BTreeMap::from([
            ("us".into(), vec![server("a"), server("b")]),
            ("eu_west".into(), vec![server("c")])
        ])
    );
}

#[test]
fn a_variable_that_cannot_be_an_item_adds_none_and_is_reported() {
    for (name, help) in [
        ("APP_X_3_HOST", "without a gap"),
        ("APP_X_99999999999999999999999_HOST", "check its spelling"),
        ("APP_X_2_HOST_FILE", "did you mean APP_X_2_HOST,"),
        ("APP_X_2_HSOT", "did you mean APP_X_2_HOST,"),
    ] {
        assert_eq!(hosts(TWO_ITEMS, &[(name, "c")]), "a b");
        let builder = reading::<Vec<Server>>("x").config_str(TWO_ITEMS);
        assert_says!(
            only_warning("unused-key", builder.env([(name, "c")])),
            name,
            help
        );
    }

    let misspelt = config("", &[("APP_X_0_HSOT", "a")]);
    assert_eq!(misspelt.get::<Option<Vec<Server>>>("x").unwrap(), None);
    assert_eq!(misspelt.value::<Vec<u8>>("${x:7}").unwrap(), [7]);

    // Kubernetes injects this for a service called `app-x-2`.
    let link = [("APP_X_2_PORT", "tcp://10.0.0.1:80")];
    assert_eq!(hosts(TWO_ITEMS, &link), "a b");
    let pair = reading::<(u8, u8)>("x").config_str("x = [1, 2]");
    assert_eq!(subjects(pair.env([("APP_X_2", "3")])), "APP_X_2");
}

#[test]
fn an_incomplete_item_is_a_fault_that_names_its_key() {
    #[derive(Debug, Deserialize)]
    struct Room {
        #[serde(rename = "name")]
        _name: String,
        #[serde(rename = "beds")]
        _beds: u8,
    }
    let config = config("x = [{ name = 'a', beds = 1 }]", &[("APP_X_1_NAME", "b")]);
    let error = config.get::<Vec<Room>>("x").unwrap_err();
    assert_says!(
        error,
        "`x[1].beds` is not set",
        "help: set it",
        "APP_X_1_BEDS"
    );
}

#[test]
fn a_misspelt_variable_adds_no_item_with_a_flattened_struct() {
    let variables = [("APP_X_2_HOST", "c"), ("APP_X_3_HSOT", "d")];
    let builder = reading::<Vec<Flattened>>("x").config_str(TWO_ITEMS);
    let graph = builder.env(variables).graph().unwrap();
    assert_eq!(graph.config().get::<Vec<Flattened>>("x").unwrap().len(), 3);
    assert_eq!(graph.warnings().len(), 1);
    assert_says!(graph.warnings()[0], "APP_X_3_HSOT");
}

#[test]
fn a_misspelt_variable_adds_no_incomplete_entry_beside_its_own() {
    #[derive(Deserialize)]
    struct Zone {
        #[serde(rename = "host")]
        _host: String,
        #[serde(rename = "timeout")]
        _timeout: Option<u8>,
    }
    let zones = reading::<BTreeMap<String, Zone>>("x").config_str("x.eu.host = 'a'");
    let name = "APP_X_EU_CONNECT_TIMEOUT";
    assert_eq!(subjects(zones.env([(name, "1")])), name);
}

#[test]
fn an_entry_may_start_like_a_written_one() {
    let variables = [
        ("APP_X_EU_WEST_HOST", "b"),
        ("APP_X_EU_MAX_SIZE", "3"),
        ("APP_X_EU_WEST_2_HOST", "c"),
    ];
    for toml in ["x.eu.host = 'a'", "x.eu = '${y}'\ny.host = 'a'"] {
        let builder = reading::<BTreeMap<String, Server>>("x").config_str(toml);
        let graph = builder.env(variables).graph().unwrap();
        let first = Server {
            max_size: 3,
            ..server("a")
        };
        assert_eq!(
            graph.config().get::<BTreeMap<String, Server>>("x").unwrap(),
            BTreeMap::from([
                ("eu".into(), first),
                ("eu_west".into(), server("b")),
                ("eu_west_2".into(), server("c"))
            ])
        );
        assert_eq!(graph.warnings(), []);
    }
}

#[test]
fn a_large_map_gets_each_of_its_variables() {
    #[derive(Deserialize)]
    struct Entry {
        size: u32,
        limit: Option<u32>,
    }
    let toml = String::from_iter((0..500).map(|index| format!("x.e{index}.size = 0\n")));
    let sizes = (0..1000).map(|index| (format!("APP_X_E{index}_SIZE"), index.to_string()));
    let empty = (0..1000).map(|index| (format!("APP_X_E{index}_LIMIT"), String::new()));
    let config = load(empty_builder().config_str(&toml).env(sizes).env(empty));

    let entries: BTreeMap<String, Entry> = config.get("x").unwrap();
    assert_eq!(entries.len(), 1000);
    for (name, entry) in entries {
        assert_eq!((format!("e{}", entry.size), entry.limit), (name, None));
    }
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(tag = "kind")]
enum Tagged {
    Plain(Server),
}

#[derive(Debug, PartialEq, Deserialize)]
struct Flattened {
    #[serde(flatten)]
    server: Server,
}

#[test]
fn the_later_layer_wins_whichever_alias_it_uses() {
    for (written, variable) in [("host", "APP_X_HOSTNAME"), ("hostname", "APP_X_HOST")] {
        let toml = format!("[x]\nkind = 'Plain'\n{written} = 'file'\nmax_size = 0");
        let by_variable = config(&toml, &[(variable, "won")]);
        assert_eq!(by_variable.get::<Server>("x").unwrap(), server("won"));
        assert_eq!(
            by_variable.get::<Flattened>("x").unwrap().server,
            server("won")
        );
        assert_eq!(
            by_variable.get::<Tagged>("x").unwrap(),
            Tagged::Plain(server("won"))
        );
    }

    let file = || reading::<Server>("x").config_str("x.host = '${NOWHERE:file}'");
    for builder in [
        file().config_str("x.hostname = 'won'"),
        file().set("x.hostname", "won"),
        file().env([("APP_X_HOSTNAME", "won")]),
        file()
            .env([("APP_X_HOSTNAME", "lost")])
            .set("x.address", "won"),
        reading::<Server>("x")
            .config_str("x.host = '${NOWHERE}'")
            .env([("APP_X_ADDRESS", "won")]),
    ] {
        let graph = builder.graph().unwrap();
        assert_eq!(graph.config().get::<Server>("x").unwrap(), server("won"));
        assert_eq!(graph.warnings(), []);
    }
}

#[test]
fn a_variable_that_only_starts_like_an_alias_displaces_nothing() {
    let stray = ("APP_X_HOST_FILE", "b");
    for config in [
        config("x.hostname = 'a'", &[stray]),
        config("", &[("APP_X_HOSTNAME", "a"), stray]),
    ] {
        assert_eq!(config.get::<Server>("x").unwrap(), server("a"));
    }
}

#[test]
fn two_aliases_in_one_layer_are_a_fault_that_names_both() {
    let in_file = config("[x]\nhost = 'a'\nmax_size = 1\nhostname = 'b'", &[]);
    assert_says!(
        in_file.get::<Server>("x").unwrap_err(),
        "`x` sets `host` under more than one name",
        "`x.host` (<config_str 1>:2)",
        "`x.hostname` (<config_str 1>:4)"
    );
    let in_variables = config("", &[("APP_X_HOST", "a"), ("APP_X_ADDRESS", "b")]);
    assert_says!(
        in_variables.get::<Server>("x").unwrap_err(),
        "APP_X_HOST",
        "APP_X_ADDRESS"
    );
}

#[test]
fn a_table_is_not_lost_to_a_variable_under_its_alias() {
    #[derive(Debug, Deserialize)]
    struct Outer {
        #[serde(rename = "main", alias = "first")]
        _main: Server,
        #[serde(rename = "a")]
        _tagged: Option<Tagged>,
    }
    for config in [
        config(
            "x.main.host = 'a'\nx.a.kind = 'Plain'",
            &[("APP_X_FIRST_MAX_SIZE", "1")],
        ),
        load(
            empty_builder()
                .config_str("x.main = '${y}'\ny.host = 'a'")
                .set("x.first.max_size", "1"),
        ),
    ] {
        assert_says!(
            config.get::<Outer>("x").unwrap_err(),
            "`x.main`",
            "`x.first`"
        );
    }
}

#[test]
fn variables_apply_to_a_table_under_a_placeholder_however_it_is_read() {
    let config = config("x = '${y}'\ny.eu.host = 'a'", &[("APP_X_EU_HOST", "b")]);
    assert_eq!(config.get::<Server>("x.eu").unwrap(), server("b"));
    let whole: BTreeMap<String, Server> = config.get("x").unwrap();
    assert_eq!(whole["eu"], server("b"));
}
