"""The authorization endpoint: sign-in, consent, and the way back to the client."""

from dataclasses import replace

from quart import Blueprint, Response

from grantline.protocol import authorize
from grantline.protocol.authorization_request import AuthorizationRequest
from grantline.protocol.errors import Refusal
from grantline.protocol.par import read_authorization
from grantline.protocol.params import Params
from grantline.protocol.redirects import destination, with_params
from grantline.protocol.reply import ClientRefusal, Reply
from grantline.web.browser import current_request, see_other
from grantline.web.flows import Flow
from grantline.web.rendering import page
from grantline.web.site import Site

CONTINUE = "/authorize/continue"


def blueprint(site: Site) -> Blueprint:
    routes = Blueprint("authorize", __name__)

    @routes.route("/authorize", methods=["GET", "POST"])
    async def start() -> Response:
        http = current_request()
        if http.method == "POST":
            return site.as_get("/authorize")
        params = http.params()
        await site.server.prepare_client(params, http)
        request = await read_authorization(site.server, http, params, resumed=False)
        return await _answer(site, request, _new_flow(site, request))

    @routes.route(CONTINUE, methods=["GET", "POST"])
    async def go_on() -> Response:
        flow = site.flows.open(CONTINUE)
        # The request is checked again, as its client may have changed in the meantime.
        params = Params(flow.params)
        request = await read_authorization(site.server, current_request(), params, resumed=True)
        return await _answer(site, request, flow)

    @routes.errorhandler(ClientRefusal)
    async def refuse(refusal: ClientRefusal) -> Response:
        reply = refusal.reply
        if refusal.trusted:
            return await _deliver(reply)
        target = reply.uri if reply.form_post else with_params(reply.uri, reply.params)
        fields = list(reply.params.items()) if reply.form_post else []
        # The description may quote the request, and a stranger's words stay off our pages.
        message = f"The app's request was refused: {refusal.refusal.error}."
        return await site.offer_return(400, "This request cannot go on", message, target, fields)

    return routes


def _new_flow(site: Site, request: AuthorizationRequest) -> Flow:
    now = site.services.clock()
    return Flow(
        CONTINUE,
        now,
        request.carried,
        app=request.client.title,
        app_unverified=request.client.self_registered,
        login_hint=request.params.get("login_hint", "")[:256] or None,
    )


async def _answer(site: Site, request: AuthorizationRequest, flow: Flow) -> Response:
    try:
        return await _advance(site, request, flow)
    except ClientRefusal:
        await authorize.abandon(site.services, request)
        raise


async def _advance(site: Site, request: AuthorizationRequest, flow: Flow) -> Response:
    services, visitor = site.services, await site.browser.visitor()
    demand = authorize.demand(services, request, flow.started_at)
    unmet = demand.unmet(visitor)
    if unmet or visitor is None:
        authorize.forbid_pages(request, "login_required", str(unmet))
        return await site.sign_in.ask(replace(flow, demand=demand), visitor)

    approval = authorize.approval(request.client, request.access, visitor)
    allowed = site.decision(flow, visitor)
    # The request is read anew at each step, and its client may have changed the defaults.
    shown = (request.reply_to.uri, *approval.resources, *approval.scopes)
    if allowed and flow.shown != shown:
        allowed = None
    if allowed is not None:
        await authorize.record_decision(services, approval, visitor, allowed=allowed)
        if not allowed:
            denial = Refusal("access_denied", "consent_denied", "The user denied the request.")
            raise replace(request.reply_to, trusted=True).refuse(denial)
    if reply := await authorize.issue_code(services, request, approval, just_allowed=bool(allowed)):
        return await _deliver(reply)
    authorize.forbid_pages(request, "consent_required", "consent_missing")
    flow, where = replace(flow, shown=shown), destination(request.reply_to.uri)
    return await site.ask_consent(flow, visitor, request.client, request.access, destination=where)


async def _deliver(reply: Reply) -> Response:
    if not reply.form_post:
        return see_other(with_params(reply.uri, reply.params))
    fields = list(reply.params.items())
    return await page("form_post.html", leaves_site=True, action=reply.uri, fields=fields)
