package apiserver

import (
	"context"
	"crypto/sha256"
	_ "embed" // the page
	"encoding/base64"
	"errors"
	"fmt"
	"html"
	"net/http"
	"strings"
	"time"

	"doublestep/internal/services/register"
	"doublestep/services/api"
)

//go:embed signin.html
var signInHTML string

// signInPolicy allows the page its own style and script, and nothing else.
var signInPolicy = fmt.Sprintf("default-src 'none'; style-src %s; script-src %s; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
	sourceHash("style"), sourceHash("script"))

func sourceHash(element string) string {
	_, source, _ := strings.Cut(signInHTML, "<"+element+">")
	source, _, _ = strings.Cut(source, "</"+element+">")
	sum := sha256.Sum256([]byte(source))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

func signInPage(w http.ResponseWriter, status int, message string) {
	w.Header().Set("Content-Security-Policy", signInPolicy)
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	fmt.Fprint(w, strings.Replace(signInHTML, "<!--message-->", html.EscapeString(message), 1))
}

// signIn trades a token for a session. The browser carries the console's place, a fragment, through the redirection.
func (s *Server) signIn(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), lookUpTime)
	defer cancel()
	me, cookie, err := s.Register.SignIn(ctx, strings.TrimSpace(r.PostFormValue("token")))
	status := http.StatusSeeOther
	switch {
	case errors.Is(err, register.ErrStranger):
		status = http.StatusUnauthorized
		signInPage(w, status, "That token is not valid. An engineer can make you a new one.")
	case err != nil:
		status = http.StatusServiceUnavailable
		signInPage(w, status, "The centre cannot check tokens just now. Try again.")
	default:
		s.Log.Info("signed in", "user", me.Name, "from", r.RemoteAddr)
		s.setCookie(w, r, cookie, register.SessionLife)
		http.Redirect(w, r, "/", status)
	}
	s.metrics.count("signIn", status)
}

func init() {
	handle(api.PostSignOut, func(c *call, _ api.None) (api.None, error) {
		cookie, missing := c.r.Cookie(cookieName(c.r))
		if missing != nil {
			return api.None{}, refuse(http.StatusBadRequest, "the request has no session to end")
		}
		c.setCookie(c.w, c.r, "", -time.Second)
		return api.None{}, c.Register.SignOut(c.ctx, cookie.Value)
	})
}
