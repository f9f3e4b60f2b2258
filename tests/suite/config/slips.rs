//! Keys and variables that were meant for the library and that nothing reads.

use std::collections::BTreeMap;

use proptest::prelude::*;
use wirebean::prelude::*;
use wirebean::{ContainerBuilder, Warning};

use super::{run_time_reader, warnings};

#[service]
trait Vault {
    async fn open(&self) -> Result<(), RemoteError>;
}

#[derive(Component)]
struct Safe;

#[remote]
impl Vault for Safe {
    async fn open(&self) -> Result<(), RemoteError> {
        Ok(())
    }
}

#[derive(Component)]
#[component(when = "reads.typed")]
struct TypedReader {
    #[config("containers")]
    sizes: BTreeMap<String, u32>,
    #[value("${reads.zone:${APP_REMOTE_ZONE:eu}}")]
    zone: String,
    #[value("${security.realm:shop}")]
    realm: String,
}

#[derive(Component)]
#[component(when = "never")]
struct InactiveBean;

#[managed(name = "slips:type=${beans.inactive.type}")]
impl InactiveBean {}

#[test]
fn a_key_in_the_name_of_an_inactive_bean_is_no_slip() {
    assert_eq!(warnings(app!().set("beans.inactive.type", "Safe")), []);
}

#[track_caller]
fn only_warning(builder: ContainerBuilder) -> Warning {
    super::only_warning("unused-key", builder)
}

/// Each wrong name of a variable, with the name that was meant.
const MISSPELT_VARIABLES: &[(&str, &str)] = &[
    (
        "APP_REMOTE_EXPORTS_VAULT_ROLE",
        "APP_REMOTE_EXPORTS_VAULT_ROLES",
    ),
    (
        "APP_REMOTE_EXPORTS_VAULT_ROLES_1",
        "APP_REMOTE_EXPORTS_VAULT_ROLES",
    ),
    (
        "APP_REMOTE_EXPORT_MY_VAULT_ROLES",
        "APP_REMOTE_EXPORTS_MY_VAULT_ROLES",
    ),
    (
        "APP_REMOTE_EXPORTS_VAULT_RMI_LISTN",
        "APP_REMOTE_EXPORTS_VAULT_RMI_LISTEN",
    ),
    ("APP_REMOTE_TLS_CLIENTCA", "APP_REMOTE_TLS_CLIENT_CA"),
    ("APP_REMOTE_TLS_CLIENT_CA_FILE", "APP_REMOTE_TLS_CLIENT_CA"),
    ("APP_REMOTE__TLS__CLIENT_CA", "APP_REMOTE_TLS_CLIENT_CA"),
    ("app_remote_tls_client_ca", "APP_REMOTE_TLS_CLIENT_CA"),
    ("REMOTE_TLS_CLIENT_CA", "APP_REMOTE_TLS_CLIENT_CA"),
    ("APP_REMOTE_SESSION_SECUR", "APP_REMOTE_SESSION_SECURE"),
    ("APP_REMOTE_DWR_DEBG", "APP_REMOTE_DWR_DEBUG"),
    ("APP_REMOTE_ALLOWED_ORIGIN", "APP_REMOTE_ALLOWED_ORIGINS"),
    (
        "APP_SECURITY_USER_ANN_PASSWORD",
        "APP_SECURITY_USERS_ANN_PASSWORD",
    ),
    (
        "APP_SECURITY_USERS_ANN_PASWORD",
        "APP_SECURITY_USERS_ANN_PASSWORD",
    ),
    (
        "APP_SECURTY_USERS_ANN_PASSWORD",
        "APP_SECURITY_USERS_ANN_PASSWORD",
    ),
    ("APP_USERS_ANN_PASSWORD", "APP_SECURITY_USERS_ANN_PASSWORD"),
    ("APP_MANAGMENT_TLS_CERT", "APP_MANAGEMENT_TLS_CERT"),
    ("APP_MANAGEMENT_LISTEN_HTPP", "APP_MANAGEMENT_LISTEN_HTTP"),
    ("APP_CONTAINER_PROFILE", "APP_CONTAINER_PROFILES"),
];

#[test]
fn a_misspelt_variable_is_named_with_the_right_spelling_and_without_its_value() {
    for &(wrong, right) in MISSPELT_VARIABLES {
        let warning = only_warning(app!().env([(wrong, "hunter2")]));
        assert_eq!(warning.subject(), wrong);
        assert_says!(
            warning,
            format!("variable {wrong} is set"),
            format!("did you mean {right},")
        );
        assert!(!warning.to_string().contains("hunter2"), "{warning}");
    }
}

#[test]
fn a_variable_is_a_slip_beside_the_table_that_it_misses() {
    let builder = app!()
        .config_str("[remote.exports.Vault]\nenabled = true")
        .env([("APP_REMOTE_EXPORTS_VAULT_ROLE", "admin")]);
    assert_says!(only_warning(builder), "APP_REMOTE_EXPORTS_VAULT_ROLES");
}

#[test]
fn a_misspelt_variable_adds_no_client_beside_its_own() {
    let name = "APP_REMOTE_CLIENTS_VAULT_CONNECT_TIMEOUT";
    let builder = app!().config_str("remote.clients.Vault.url = 'wire://127.0.0.1:1'");
    assert_eq!(only_warning(builder.env([(name, "5s")])).subject(), name);
}

#[test]
fn a_variable_with_no_near_key_gets_the_choices() {
    for (name, help) in [
        (
            "APP_MANAGEMENT_PORT",
            "the keys under `management` are `advertise`,",
        ),
        (
            "APP_REMOTE_TLS_TRUSTSTORE",
            "the keys under `remote.tls` are `ca`,",
        ),
        ("APP_REMOTE_SCAN_1_URL", "from 0 without a gap"),
        ("APP_SECURTY_MODE", "a key under `security`"),
    ] {
        assert_says!(only_warning(app!().env([(name, "9090")])), name, help);
    }
}

#[test]
fn a_misspelt_table_is_named_once_with_its_line() {
    for (table, right) in [
        ("securty.users.ann", "security.users.ann"),
        ("securty.user.ann", "security.users.ann"),
        ("Security.users.ann", "security.users.ann"),
        ("users.ann", "security.users.ann"),
        ("security_users.ann", "security.users.ann"),
    ] {
        for builder in [app!(), app!().define(run_time_reader())] {
            let toml = format!("# Users\n[{table}]\npassword = 'hunter2'\nroles = ['admin']");
            let warning = only_warning(builder.config_str(&toml));
            assert_says!(
                warning,
                format!("`{table}` (<config_str 1>:2) is set, but nothing reads it"),
                format!("did you mean `{right}`?")
            );
            assert!(!warning.to_string().contains("hunter2"), "{warning}");
        }
    }
}

#[test]
fn other_shapes_of_a_misplaced_key_are_slips_too() {
    for (toml, wrong, right) in [
        ("[Security]", "Security", "security"),
        ("[remotes]\norigin = 'a'", "remotes", "remote"),
        ("[tls]\nclient_ca = 'a'", "tls", "remote.tls"),
        ("[[remot.scan]]\nurl = 'a'", "remot", "remote"),
        (
            "'remote.tls.cert' = 'a'",
            "\"remote.tls.cert\"",
            "remote.tls.cert",
        ),
    ] {
        let warning = only_warning(app!().config_str(toml));
        assert_eq!(warning.subject(), wrong);
        assert_says!(warning, format!("did you mean `{right}`?"));
    }

    assert_says!(
        only_warning(app!().set("managment.allow_anonymous", "false")),
        "`managment.allow_anonymous` (--set or .set())",
        "did you mean `management.allow_anonymous`?"
    );
}

#[test]
fn what_was_a_fault_stays_a_fault() {
    let in_file = app!().config_str("[security.user.ann]\npassword = 'a'");
    assert_says!(in_file.check().unwrap_err(), "did you mean `users`?");
    let in_variable = app!().env([("APP_REMOTE_LISTEN_HTPP", "127.0.0.1:0")]);
    assert_says!(in_variable.check().unwrap_err(), "did you mean `http`?");
}

#[test]
fn variables_that_are_read_are_no_slips() {
    let toml = "
        remote.listen.wire = '127.0.0.1:${APP_REMOTE_PORT}'
        remote.limits.nesting = 100
        container.warnings.allow = ['unused-key:unread']
        unread = '${APP_SECURITY_SEED} ${a:${management.fee}} ${remote.zones.${zone}}'";
    let builder = app!().config_str(toml).set("remote.limits.batch_size", "1");
    let builder = builder.env([
        ("APP_REMOTE_PORT", "0"),
        ("APP_SECURITY_SEED", "1"),
        ("APP_MANAGEMENT_FEE", "1"),
        ("APP_REMOTE_ZONES_EU", "1"),
        ("APP_REMOTE_LIMITS_NESTING", "50"),
        ("APP_REMOTE_LIMITS_BATCH_SIZE", "2"),
        ("APP_REMOTE_LIMITS_REQUEST_TIME", "2s"),
        ("APP_REMOTE_LISTEN_HTTP", "127.0.0.1:0"),
        ("APP_REMOTE_EXPORTS_VAULT_ROLES", "admin"),
        ("APP_REMOTE_EXPORTS_VAULT_NAMES_WIRE", "safe"),
        ("APP_REMOTE_ALLOWED_ORIGINS", "https://a.example"),
        ("APP_REMOTE_SESSION_SECURE", ""),
        ("APP_REMOTE_DWR_DEBUG", "true"),
        ("APP_REMOTE_EXT_MINE_ANYTHING", "1"),
        ("APP_SECURITY_USERS_ANN_LEE_PASSWORD", "hunter2"),
        ("APP_MANAGEMENT_ALLOWED_ORIGINS", "https://a.example"),
        ("APP_CONTAINER_PROFILES", ""),
        ("APP_CONTAINER_LIMITS_NESTING", "20"),
        ("REMOTE_HOST", "another program's"),
    ]);
    assert_eq!(warnings(builder), []);
}

#[test]
fn a_process_that_serves_nothing_may_share_the_variables_of_a_server() {
    let builder = crate::support::empty_builder().env([
        ("APP_REMOTE_SESSION_TIMEOUT", "5m"),
        ("APP_REMOTE_STATIC_DIR", "public"),
        ("APP_REMOTE_EXPORTS_VAULT_RMI_STYLE", "plain"),
    ]);
    assert_eq!(warnings(builder), []);
}

#[test]
fn what_a_component_reads_is_no_slip_even_if_the_component_is_inactive() {
    for is_active in ["true", "false"] {
        let builder = app!()
            .config_str("reads.zone = 'us'\n[containers]\nscan = 1")
            .set("reads.typed", is_active)
            .env([
                ("APP_CONTAINERS_LARGE", "2"),
                ("APP_REMOTE_ZONE", "eu"),
                ("APP_SECURITY_REALM", "shop"),
            ]);
        assert_eq!(warnings(builder), []);
    }
}

#[test]
fn a_table_that_may_be_read_at_run_time_is_no_slip() {
    let builder = app!()
        .config_str("remotes.origin.url = 'a'\ntls.cert = 'a'")
        .define(run_time_reader())
        .env([("APP_REMOTES_BACKUP_URL", "b")]);
    assert_eq!(warnings(builder), []);
}

#[test]
fn tables_that_only_resemble_the_librarys_are_not_taken_for_them() {
    let toml = "exclude = 'a'\nmaintainer = 'a'\npromote.item = 1\nremote_control.url = 'a'
        users.ann.email = 'a'";
    let found = warnings(app!().config_str(toml));
    assert_eq!(found.len(), 5);
    for warning in found {
        assert_says!(warning, "no component reads a key like it");
    }
}

#[test]
fn with_an_empty_prefix_the_variables_of_other_programs_are_no_slips() {
    let builder = || {
        app!().env_prefix("").env([
            ("REMOTE_ADDR", "a"),
            ("REMOTE_CONTAINERS", "true"),
            ("CONTAINER_NAME", "a"),
            ("container", "podman"),
            ("TLS_CERT", "a"),
        ])
    };
    assert_eq!(warnings(builder()), []);
    assert_says!(
        only_warning(builder().env([("REMOTE_TLS_CLIENTCA", "a")])),
        "did you mean REMOTE_TLS_CLIENT_CA,"
    );
}

#[test]
fn a_slip_can_be_allowed_by_its_id_its_name_or_a_table_above_it() {
    let remaining = |allow: &str| {
        let builder = app!()
            .config_str("securty.users.ann.password = 'a'")
            .set("container.warnings.allow", allow)
            .env([("APP_REMOTE_TLS_CLIENTCA", "a")]);
        let found = warnings(builder);
        Vec::from_iter(found.iter().map(Warning::subject)).join(" ")
    };
    assert_eq!(remaining("unused-key"), "");
    for table in ["securty", "securty.users.ann", "securty.users.ann.password"] {
        assert_eq!(
            remaining(&format!("unused-key:{table}")),
            "APP_REMOTE_TLS_CLIENTCA"
        );
    }
    for variable in ["APP_REMOTE_TLS_CLIENTCA", "remote.tls.clientca"] {
        assert_eq!(
            remaining(&format!("unused-key:{variable}")),
            "securty.users.ann"
        );
    }
    assert_eq!(
        remaining("unused-key:secur, unused-key:, unserved-method:securty"),
        "securty.users.ann APP_REMOTE_TLS_CLIENTCA"
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_unknown_variable_under_a_librarys_table_is_a_warning(
        name in "APP_(REMOTE|SECURITY|MANAGEMENT|CONTAINER)_Q(_|TLS|USERS|é|0|\\.|\n){0,40}",
    ) {
        let warning = only_warning(app!().env([(&name, "hunter2")]));
        prop_assert_eq!(warning.subject(), &name);
        prop_assert_eq!(warning.to_string().lines().count(), 3);
    }
}
