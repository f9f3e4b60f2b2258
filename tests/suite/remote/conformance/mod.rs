//! The tests that every protocol has to pass. A new protocol adds one line at the end of this file.

mod calls;
mod failures;
mod guards;
mod limits;

macro_rules! conformance {
    ($($name:ident: $protocol:ident,)*) => {$(
        mod $name {
            conformance!(@tests $protocol, "current_thread":
                calls::values_and_errors_arrive_unchanged,
                calls::a_panic_fails_only_its_own_call,
                calls::each_call_has_a_span_and_is_counted,
                calls::deadline_and_trace_pass_through_nested_calls,
                calls::a_handler_is_dropped_when_its_caller_is_gone,
                calls::a_run_to_completion_handler_outlives_its_caller,
                calls::each_call_has_its_own_request_scope,
                calls::interceptors_run_in_order_on_both_sides,
                failures::only_an_idempotent_call_is_retried_after_a_lost_connection,
                failures::a_failure_from_downstream_is_upstream_and_is_not_retried,
                failures::services_start_in_any_order,
                failures::a_dns_name_resolves_to_endpoints,
                failures::a_list_of_urls_is_balanced_and_fails_over,
                failures::shutdown_finishes_calls_in_flight_and_refuses_new_calls,
                failures::nothing_delays_shutdown_past_its_timeout,
                failures::garbage_closes_only_its_own_connection,
                guards::credentials_and_roles_are_enforced,
                guards::an_export_can_require_a_role,
                guards::anonymous_callers_pass_only_where_allowed,
                guards::an_authenticator_sees_tokens_and_metadata,
                limits::size_is_limited_in_both_directions_by_both_sides,
                limits::nesting_is_limited,
                limits::calls_in_flight_are_limited,
                limits::connections_are_limited,
            );
            conformance!(@tests $protocol, "multi_thread":
                calls::many_calls_at_once_get_their_own_answers,
                failures::no_call_runs_twice_however_connections_are_cut,
            );
        }
    )*};
    (@tests $protocol:ident, $flavor:literal: $($group:ident::$test:ident,)*) => {$(
        #[tokio::test(flavor = $flavor)]
        async fn $test() {
            crate::support::within_timeout(super::$group::$test(crate::remote::lab::$protocol)).await;
        }
    )*};
}

conformance! {
    wire: WIRE,
    jsonrpc: JSONRPC,
    hessian: HESSIAN,
    burlap: BURLAP,
    invoker: INVOKER,
    rmi: RMI,
    post: POST,
}
