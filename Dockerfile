# The image of the operator and of the nodes, for linux/amd64 and linux/arm64. docs/kubernetes.md says how to build it.

# Node 24 with npm and g++, and Node 24 with OpenSSL 3. The second needs a C library at least as new as the first's.
# The sidecar encrypts with the system's OpenSSL, and Debian 13 has the same series as Node 24.
ARG BUILD_IMAGE=node:24-trixie
ARG RUNTIME_IMAGE=node:24-trixie-slim

# JavaScript is the same on every platform, so this stage never runs under emulation.
FROM --platform=$BUILDPLATFORM $BUILD_IMAGE AS javascript
WORKDIR /opt/sherd
COPY package.json package-lock.json .npmrc ./
# Both secrets are optional. They are for a private npm registry, and reach no layer.
RUN --mount=type=secret,id=npmrc,target=/root/.npmrc --mount=type=secret,id=ca,target=/run/ca.pem \
    --mount=type=cache,target=/root/.npm \
    npm ci --ignore-scripts $(test -s /run/ca.pem && echo --cafile=/run/ca.pem)
COPY tsconfig.json ./
COPY operator operator
COPY node node
RUN npx tsc --incremental false --declaration false && node dist/node/console/build.js \
    && chmod +x dist/node/cli/main.js

FROM $BUILD_IMAGE AS native
WORKDIR /opt/sherd
COPY package.json package-lock.json .npmrc ./
RUN --mount=type=secret,id=npmrc,target=/root/.npmrc --mount=type=secret,id=ca,target=/run/ca.pem \
    --mount=type=cache,target=/root/.npm \
    npm ci --ignore-scripts --omit=dev $(test -s /run/ca.pem && echo --cafile=/run/ca.pem) \
    && find node_modules -type f \( -name '*.d.ts' -o -name '*.map' \) -delete
COPY native native
# The build script only warns when it fails, and an image must not ship with the slow kernels.
RUN node native/build.js && ls native/build/*.node && mkdir bin && ln -s ../dist/node/cli/main.js bin/sherd \
    && ln -s "$(node native/build.js --sidecar)" bin/sherd-sidecar

FROM $RUNTIME_IMAGE
ENV NODE_ENV=production PATH=/opt/sherd/bin:$PATH
USER 65532:65532
ENTRYPOINT ["sherd"]
CMD ["--help"]
COPY --from=native /opt/sherd /opt/sherd
COPY --from=javascript /opt/sherd/dist /opt/sherd/dist
RUN ["sherd-sidecar", "--describe"]
