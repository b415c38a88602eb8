FROM python:3.11-slim

WORKDIR /src
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps .

RUN useradd --create-home portal
USER portal
WORKDIR /home/portal
ENV MARKETPORTAL_BIND=0.0.0.0:8000 PYTHONUNBUFFERED=1
EXPOSE 8000
CMD ["marketportal", "serve"]
