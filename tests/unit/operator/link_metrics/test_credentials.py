"""From the keys of a Secret to the headers of a request."""

import pytest

from edgechain_operator.link_metrics.credentials import Credentials, SecretError

LOGIN = {"username": "s3cret-user", "password": "s3cret"}


def read(secret):
    return Credentials.from_secret({key: text.encode() for key, text in secret.items()})


@pytest.mark.parametrize(
    ("secret", "headers"),
    [
        ({"token": "t\n"}, {"Authorization": "Bearer t"}),
        ({"token": "t", "username": "u", "namespace": "n"}, {"Authorization": "Bearer t"}),
        ({"token": "", "ca.crt": "pem"}, {}),
        ({"username": "test\n", "password": "123£\r\n"}, {"Authorization": "Basic dGVzdDoxMjPCow=="}),
        ({"username": "u", "password": " p: "}, {"Authorization": "Basic dTogcDog"}),
        ({"username": "u", "password": ""}, {"Authorization": "Basic dTo="}),
        ({"header.X-Scope-OrgID": "a|b\n", "token": "t"}, {"X-Scope-OrgID": "a|b", "Authorization": "Bearer t"}),
        ({"header.authorization": "ApiKey k"}, {"Authorization": "ApiKey k"}),
    ],
)
def test_keys_become_headers(secret, headers):
    assert read(secret).headers == headers


@pytest.mark.parametrize(
    ("secret", "words"),
    [
        ({"X-Scope-OrgID": "s3cret"}, "none of the keys"),
        ({"token": "s3cret\r\nX: y"}, "token whose value is not one line"),
        ({"header.X": "s3cret\nY: z"}, "header.X whose value is not one line"),
        ({"header.X": "s3creté"}, "not one line of ASCII"),
        ({"header.X": "\n"}, "header.X whose value is empty"),
        ({"header.": "s3cret"}, "names no header"),
        ({"header.Content-Length": "s3cret"}, "only the operator may set"),
        ({"header.X": "s3cret", "header.x": "s3cret"}, "header.X and header.x"),
        ({"username": "s3cret"}, "no password"),
        ({"password": "s3cret"}, "no username"),
        (LOGIN | {"username": "s3cret:x"}, "colon"),
        (LOGIN | {"password": "s3cret\nx"}, "password whose value holds a line break"),
        (LOGIN | {"token": "s3cret"}, "by token and by username with password"),
        (LOGIN | {"header.Authorization": "s3cret"}, "by header.Authorization and by username"),
        ({"token": "s3cret", "header.AUTHORIZATION": "s3cret"}, "by header.AUTHORIZATION and by token"),
    ],
)
def test_an_error_names_keys_and_no_value(secret, words):
    with pytest.raises(SecretError, match=words) as raised:
        read(secret)
    assert "s3cret" not in str(raised.value)


@pytest.mark.parametrize(
    ("secret", "text", "expected"),
    [
        ({"header.X-Scope-OrgID": "east|west"}, "east|west: no tenant West", "#: no tenant #"),
        ({"header.X-Scope-OrgID": "a"}, "bad tenant 'a'", "bad tenant '#'"),
        ({"header.Authorization": "ApiKey s3cret"}, "no key s3cret", "no key #"),
        ({"username": "u", "password": ' p"w'}, r'u " p\"w" +p%22w dTogcCJ3', '# "#" # #'),
        ({"ca.crt": "pem"}, "unchanged", "unchanged"),
    ],
)
def test_values_are_redacted_however_a_server_spells_them(secret, text, expected):
    assert read(secret).redacted(text) == expected.replace("#", "[redacted]")


def test_the_repr_has_no_value():
    assert "s3cret" not in repr(read(LOGIN | {"header.X": "s3cret"}))
