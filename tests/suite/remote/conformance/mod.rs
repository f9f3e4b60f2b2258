//! What every protocol has to do alike. A new protocol adds one line at the end.

mod calls;
mod failures;
mod guards;
mod limits;

macro_rules! conformance {
    ($($name:ident: $protocol:ident,)*) => {$(
        mod $name {
            conformance!(@tests $protocol, "current_thread":
                calls::values_and_errors_cross_unchanged,
                calls::a_panic_is_internal_for_its_caller_alone,
                calls::each_call_has_a_span_and_is_counted,
                calls::deadline_and_trace_pass_through_nested_calls,
                calls::a_handler_is_dropped_when_its_caller_is_gone,
                calls::a_handler_that_runs_to_completion_is_not,
                calls::each_call_has_its_own_request_scope,
                calls::interceptors_stand_around_both_sides,
                failures::only_an_idempotent_call_is_sent_again_after_a_cut,
                failures::a_failure_from_downstream_is_upstream_and_is_not_retried,
                failures::services_start_in_any_order,
                failures::a_name_in_dns_stands_for_its_addresses,
                failures::a_list_of_urls_is_balanced_and_fails_over,
                failures::calls_in_flight_finish_at_shutdown_and_new_ones_go_elsewhere,
                failures::nothing_holds_shutdown_past_its_limit,
                failures::garbage_closes_its_own_connection_alone,
                guards::credentials_and_roles_hold,
                guards::anonymous_callers_pass_only_where_allowed,
                guards::an_authenticator_judges_tokens_and_metadata,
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
            crate::support::soon(super::$group::$test(crate::remote::lab::$protocol)).await;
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
