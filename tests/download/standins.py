"""CMR and the CDS, as far as their clients' source shows them. Neither has met the real one."""

import hashlib
import json
from itertools import count

from tests.loopback import Answer


def as_json(content, status=200, **headers):
    return Answer(json.dumps(content).encode(), status, headers)


class Cmr:
    """A search that needs no login, and files that need the token."""

    TOKEN = "earthdata-secret"

    def __init__(self, site):
        self.site, self.granules = site, []
        site.pages["/search/granules.umm_json"] = self.search

    def add(self, collection, day, name, content, opendap=None, **stated):
        """`collection` is a short name with its version. `opendap` answers a request for a cut."""
        self.site.pages[f"/files/{name}"] = self.protected(content)
        links = [{"Type": "GET DATA", "URL": f"{self.site.url}/files/{name}"}]
        links.append({"Type": "GET DATA VIA DIRECT ACCESS", "URL": f"s3://bucket/{name}"})
        if opendap:
            self.site.pages[f"/opendap/{name}.dap.nc4"] = self.protected(opendap)
            url = f"{self.site.url}/opendap/{name}"
            links.append({"Type": "USE SERVICE API", "Subtype": "OPENDAP DATA", "URL": url})
        checksum = {"Algorithm": "MD5", "Value": hashlib.md5(content).hexdigest()}
        entry = {"Name": name, "SizeInBytes": len(content), "Checksum": checksum} | stated
        umm = {"RelatedUrls": links, "DataGranule": {"ArchiveAndDistributionInformation": [entry]}}
        self.granules.append((collection, str(day), {"meta": {"concept-id": name}, "umm": umm}))

    def protected(self, page):
        def answer(asked):
            if asked.headers["Authorization"] != f"Bearer {self.TOKEN}":
                return Answer(status=401)
            return page(asked) if callable(page) else page

        return answer

    def search(self, asked):
        query = {key.removesuffix("[]"): values[0] for key, values in asked.query.items()}
        first, last = (stamp[:10] for stamp in query["temporal"].split(","))
        wanted = f"{query['short_name']}.{query['version']}"
        hits = [umm for own, day, umm in self.granules if own == wanted and first <= day <= last]
        start = int(asked.headers["CMR-Search-After"] or 0)
        stop = start + min(int(query["page_size"]), 2000)
        headers = {"CMR-Hits": len(hits), "CMR-Search-After": stop}
        return as_json({"hits": len(hits), "items": hits[start:stop]}, **headers)


class Cds:
    """Jobs that are accepted, run and end. `deliver` gives a request its bytes, or its error."""

    KEY = "cds-secret"
    DATASETS = ("reanalysis-era5-single-levels", "reanalysis-era5-land", "satellite-soil-moisture")

    def __init__(self, site):
        self.site, self.requests, self.deliver, self._jobs = site, [], None, count()
        site.pages["/api/catalogue/v1/messages"] = as_json({"messages": []})
        for name in self.DATASETS:
            site.pages[f"/api/retrieve/v1/processes/{name}"] = as_json({"id": name})
            site.pages[f"/api/retrieve/v1/processes/{name}/execution"] = self.submit

    def submit(self, asked):
        if (key := asked.headers["PRIVATE-TOKEN"]) != self.KEY:
            return as_json({"title": "Authentication failed", "detail": f"no key {key}"}, 401)
        self.requests.append(request := json.loads(asked.body)["inputs"])
        if isinstance(result := self.deliver(request), Answer):
            return result
        job = f"/api/retrieve/v1/jobs/{next(self._jobs)}"
        links = [{"rel": "results", "href": f"{self.site.url}{job}/results"}]
        states = "accepted", "running", "failed" if isinstance(result, str) else "successful"
        self.site.pages[job] = [as_json({"status": own, "links": links}) for own in states]
        if isinstance(result, str):
            self.site.pages[f"{job}/results"] = as_json({"title": result}, 400)
        else:
            asset = {"href": f"{self.site.url}{job}/file", "file:size": len(result)}
            self.site.pages[f"{job}/results"] = as_json({"asset": {"value": asset}})
            self.site.pages[f"{job}/file"] = result
        return as_json({"links": [{"rel": "monitor", "href": self.site.url + job}]}, 201)
