FROM scratch
COPY --chown=65532:65532 root/ /
USER 65532:65532
# For a dynamically linked binary, whose libraries are in /lib. It has no C resolver.
ENV LD_LIBRARY_PATH=/lib GODEBUG=netdns=go
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s CMD ["/mysticeti", "health", "--home", "/node"]
ENTRYPOINT ["/mysticeti"]
CMD ["run", "--home", "/node"]
